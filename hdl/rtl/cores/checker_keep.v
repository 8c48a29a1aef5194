    // Send a transfer of each size. The bytes that are not kept are wrong, and must be ignored.
    clear_counts;
    begin : short_transfers
      integer size;
      for (size = WIDTH; size >= 0; size = size - 8) begin
        transfer(size, ALL << size);
        s_axis_tkeep = s_axis_tkeep >> 1;
      end
    end
    repeat (LATENCY) tick;
    if (error_count !== 0) fail("a short transfer gave errors");
    if (bit_count !== saturating((WIDTH + 8) * WIDTH / 16)) fail("short transfers were miscounted");
    // Keep every byte but the lowest. That hole must count as 8 errors.
    s_axis_tkeep = ~s_axis_tkeep << 1;
    if (s_axis_tkeep != 0) begin
      transfer(WIDTH, NONE);
      repeat (LATENCY) tick;
      if (error_count !== saturating(8)) fail("a hole was passed as good");
    end
    s_axis_tkeep = {WIDTH/8{1'b1}};
