  localparam ORDER = @order, WIDTH = @width, TRANSFERS = @transfers;
  localparam TOTAL = @total;  // the bits in all those transfers
  localparam TIMEOUT = @timeout;  // the most clocks for which tvalid may stay low
  localparam INVERT = 1'b@invert, MSB_FIRST = @msb_first;
  localparam LOAD_CLOCKS = @load_clocks;  // the most clocks for which tvalid is low after a load
  localparam INJECTS = @injects;  // 1 if the core has the inject port
  localparam STEADY = @steady;  // 1 if tvalid must stay high once it has risen
  localparam [32:0] PACKET = 33'd@packet;  // transfers in a packet; 0 without --packet
  localparam SHORTEST = @shortest, LONGEST = @longest;  // bytes in a packet; 0 without --packet-bytes
  // The expected sequence from the golden model, with the earliest bit in bit 0.
  reg [TOTAL+ORDER-1:0] BITS = @bits;
  // For each transfer, whether it holds the last bit of a period. Packets take no notice of this.
  reg [TRANSFERS-1:0] LASTS = @lasts;

  integer taken = 0;  // the index of the next transfer
  integer position = 0, size;  // the index in BITS of that transfer's first bit, and its bits
  integer length = 0, left = 0;  // with --packet-bytes, this packet's bytes, and those not yet sent
  integer waited = 0, allowed = 0;  // the clocks for which tvalid has been low, and their limit
  integer rng = 1, index;
  integer pending_flips = 0;  // inject pulses, two or more clocks old, not yet used up
  reg stalled = 0, pulse = 0, last_pulse = 0, flipped = 0;
  reg [32:0] in_packet = 1;  // the number of the next transfer within its packet, from 1
  reg [WIDTH+ORDER-1:0] upcoming;
  reg [ORDER-1:0] expected_window;
  reg [WIDTH-1:0] expected_data;
  reg expected_last;

  // Sets size, expected_window, expected_data and expected_last for the next transfer.
  task find_expected;
    begin
      if (SHORTEST != 0) expected_last = 8 * left <= WIDTH;
      else expected_last = PACKET == 0 ? LASTS[taken] : in_packet == PACKET;
      size = SHORTEST != 0 && expected_last ? 8 * left : WIDTH;
      upcoming = BITS[position+:WIDTH+ORDER];
      for (index = 0; index < ORDER; index = index + 1)
        expected_window[ORDER-1-index] = upcoming[index];
      expected_data = 0;
      for (index = 0; index < size; index = index + 1)
        expected_data[MSB_FIRST ? WIDTH-1-index : index] = upcoming[index] ^ INVERT;
      expected_data[0] = expected_data[0] ^ flipped;
    end
  endtask

  // One clock, which also keeps count of the inject pulses.
  task advance;
    begin
@inject_drive
      tick;
      if (last_pulse) pending_flips = pending_flips + 1;
      last_pulse = pulse;
      pulse = 0;
    end
  endtask

  // Checks the outputs on every clock, up to transfer number `stop`. If `stalls` is set, tready
  // is lowered at random, and a core with the inject port gets random pulses.
  task follow(input integer stop, input stalls);
    while (taken < stop) begin
      m_axis_tready = !stalls || $random(rng) % 3 != 0;
      pulse = INJECTS && stalls && pending_flips < 4 && $random(rng) % 5 == 0;
      #1;
@fault_test
      if (m_axis_tvalid === 1'b1) begin
        if (!stalled) flipped = pending_flips != 0;
        find_expected;
        if (m_axis_tdata !== expected_data) begin
          $display("transfer %0d, window %b: expected %b, got %b", taken, expected_window,
                   expected_data, m_axis_tdata);
          fail("wrong data");
        end
        if (m_axis_tlast !== expected_last) fail("wrong tlast");
@keep_test
@window_test
        if (m_axis_tready) begin
          taken = taken + 1;
          position = position + size;
          in_packet = expected_last ? 1 : in_packet + 1;
          if (expected_last) length = length == LONGEST ? SHORTEST : length + 1;
          left = expected_last ? length : left - size / 8;
          if (flipped) pending_flips = pending_flips - 1;
        end
        waited = 0;
        allowed = STEADY ? 0 : TIMEOUT;
      end else begin
        if (m_axis_tvalid !== 1'b0) fail("tvalid is unknown");
        if (stalled) fail("tvalid fell during a stall");
        if (waited == allowed) fail("tvalid is low for too long");
        waited = waited + 1;
      end
      stalled = m_axis_tvalid && !m_axis_tready;
      advance;
    end
  endtask

  // After a reset or a load, tvalid may stay low for up to `clocks` clocks.
  task begin_stream(input integer clocks);
    begin
      allowed = clocks;
      waited = 0;
      stalled = 0;
    end
  endtask

  task restart;
    begin
      reset;
      if (m_axis_tvalid !== 1'b0) fail("tvalid is not low in reset");
      taken = 0;
      position = 0;
      in_packet = 1;
      length = SHORTEST;
      left = SHORTEST;
      begin_stream(TIMEOUT);
    end
  endtask

  initial begin
    restart;
    // Stop after an odd number of transfers, which is inside the period. A reset that failed to
    // return to the seed then gives wrong data.
    follow((TRANSFERS / 2) | 1, 0);
    restart;
    follow(TRANSFERS, 1);
@load_test
    $display("PASS: %0d bits", TOTAL);
    $finish;
  end
