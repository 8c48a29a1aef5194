    // A clear must zero the first error. The next wrong transfer must be held through later ones.
    // An error during a freeze must not be held.
    clear_counts;
    freeze = 1;
    send(1, ONE);
    freeze = 0;
    if (first_error_bit !== 0 || first_error_expected !== NONE || first_error_received !== NONE)
      fail("a first error is held too soon");
    begin : first_error
      integer bits_before;
      reg [WIDTH-1:0] due;
      earlier = total;
      send(3, NONE);
      bits_before = total - earlier;
      earlier = total;
      send(1, ONE);
      due = word & ~(ALL << (total - earlier));
      send(2, ALL);
      if (first_error_bit !== saturating(bits_before)) fail("wrong place of the first error");
      if (first_error_expected !== due || first_error_received !== (due ^ ONE))
        fail("wrong data of the first error");
    end
