  localparam ORDER = @order, WIDTH = @width, TRANSFERS = @transfers, PATIENCE = @patience;
  localparam INVERT = 1'b@invert, MSB_FIRST = @msb_first, LOAD_CLOCKS = @load_clocks;
  localparam INJECTS = @injects;
  localparam STEADY = @steady;  // tvalid stays high once it has risen
  localparam [32:0] PACKET = 33'd@packet;  // 0 if tlast marks the period's end
  // From the golden model, the first bit in bit 0.
  reg [TRANSFERS*WIDTH+ORDER-1:0] BITS = @bits;
  reg [TRANSFERS-1:0] LASTS = @lasts;

  integer taken = 0, waited = 0, allowed = 0, noise = 1, index;
  integer unspent = 0;  // pulses of inject, two clocks old or more, that no transfer has used
  reg stalled = 0, pulse = 0, last_pulse = 0, flipped = 0;
  reg [32:0] in_packet = 1;
  reg [WIDTH+ORDER-1:0] upcoming;
  reg [ORDER-1:0] expected_window;
  reg [WIDTH-1:0] expected_data;

  task find_expected;
    begin
      upcoming = BITS[taken*WIDTH +: WIDTH+ORDER];
      for (index = 0; index < ORDER; index = index + 1)
        expected_window[ORDER-1-index] = upcoming[index];
      for (index = 0; index < WIDTH; index = index + 1)
        expected_data[MSB_FIRST ? WIDTH-1-index : index] = upcoming[index] ^ INVERT;
      expected_data[0] = expected_data[0] ^ flipped;
    end
  endtask

  task advance;
    begin
@inject_drive
      tick;
      if (last_pulse) unspent = unspent + 1;
      last_pulse = pulse;
      pulse = 0;
    end
  endtask

  // Checks each clock up to transfer number `stop`. Ready is low at random if `stalls`.
  task follow(input integer stop, input stalls);
    while (taken < stop) begin
      m_axis_tready = !stalls || $random(noise) % 3 != 0;
      pulse = INJECTS && stalls && unspent < 4 && $random(noise) % 5 == 0;
      #1;
@fault_test
      if (m_axis_tvalid === 1'b1) begin
        if (!stalled) flipped = unspent != 0;
        find_expected;
        if (m_axis_tdata !== expected_data) begin
          $display("transfer %0d, window %b: expected %b, got %b", taken, expected_window,
                   expected_data, m_axis_tdata);
          fail("wrong data");
        end
        if (m_axis_tlast !== (PACKET == 0 ? LASTS[taken] : in_packet == PACKET))
          fail("wrong tlast");
@window_test
        if (m_axis_tready) begin
          taken = taken + 1;
          in_packet = m_axis_tlast ? 1 : in_packet + 1;
          if (flipped) unspent = unspent - 1;
        end
        waited = 0;
        allowed = STEADY ? 0 : PATIENCE;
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

  // Up to `clocks` may pass before the first transfer.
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
      in_packet = 1;
      begin_stream(PATIENCE);
    end
  endtask

  initial begin
    restart;
    // An odd count stops inside the period, where a reset that does nothing would show.
    follow((TRANSFERS / 2) | 1, 0);
    restart;
    follow(TRANSFERS, 1);
@load_test
    $display("PASS: %0d bits", TRANSFERS * WIDTH);
    $finish;
  end
