  initial begin
    reset;
@keep_all
    // The checker knows the start, so it must count an error in the very first transfer.
    send(1, ONE);
    send(CLEAN, NONE);
    if (error_pulses != 1 || error_count !== saturating(1))
      fail("one wrong bit did not count once");
    if (seen_wrong !== ONE) fail("the error is not at the wrong bit");
    // It must count every wrong bit, and stay locked however many there are.
    earlier = total;
    send(CLEAN, ALL);
    if (error_count !== saturating(1 + total - earlier)) fail("not every wrong bit was counted");
    if (bit_count !== saturating(total)) fail("wrong bit count");
    if (locked !== 1'b1 || lost_lock !== 1'b0) fail("the lock was lost");
@first_error_test
@keep_test
@packet_test
    $display("PASS: %0d bits", total);
    $finish;
  end
