  localparam WIDTH = @width, MSB_FIRST = @msb_first, WORDS = @words;
  localparam TO_LOCK = @to_lock;  // the most words that it takes to lock
  localparam CLEAN = @clean;  // words to send before the injected error, and again after it
  localparam TIMEOUT = @timeout;  // the most cycles of clk that the whole test may take
  // The address of each register, and the mask of each one-bit field.
@map
  // The expected sequence from the golden model, with the earliest bit in bit 0.
  reg [WORDS*WIDTH-1:0] SEQUENCE = @bits;

  reg [63:0] clocks = 0;
  integer allowed = 0, sent = 0, received = 0, rng = 1;
  integer wrong_bits = 0, wrong_lane, lane;
  reg [WIDTH-1:0] line [0:WORDS-1];  // every word sent, on its way to the receiver
  reg [31:0] word;
  reg rx_clk_runs = 1;

  // tx_clk is faster than clk, and rx_clk is slower.
  always #3 tx_clk = !tx_clk;
  always #7 rx_clk = rx_clk_runs && !rx_clk;

  always @(posedge clk) begin
    clocks = clocks + 1;
    if (clocks > TIMEOUT) fail("no answer, or no data");
  end

  // The loopback accepts up to `allowed` words from m_axis, with random stalls. It compares them
  // with the model, and passes them on to s_axis.
  always @(negedge tx_clk) m_axis_tready = sent < allowed && $random(rng) % 3 != 0;
  always @(posedge tx_clk)
    if (m_axis_tready && m_axis_tvalid !== 1'b0) begin
      line[sent] = m_axis_tdata;
      for (lane = 0; lane < WIDTH; lane = lane + 1)
        if (line[sent][lane] !== SEQUENCE[sent*WIDTH+(MSB_FIRST ? WIDTH-1-lane : lane)]) begin
          wrong_bits = wrong_bits + 1;
          wrong_lane = lane;
        end
      sent = sent + 1;
    end
  always @(negedge rx_clk) begin
    s_axis_tvalid = received < sent;
    if (s_axis_tvalid) s_axis_tdata = line[received];
  end
  always @(posedge rx_clk) if (s_axis_tvalid) received = received + 1;

  // Lets `words` more words through, and waits until they have been received.
  task loop_back(input integer words);
    begin
      allowed = allowed + words;
      while (received < allowed) tick;
    end
  endtask

@access

  // Reads a register, and fails with `cause` unless it holds `value`.
  task expect_reg(input [7:0] address, input [31:0] value, input [8*40-1:0] cause);
    begin
      read(address);
      if (word !== value) begin
        $display("register %h: expected %h, got %h", address, value, word);
        fail(cause);
      end
    end
  endtask

  // Writes to COMMAND, and waits until the command is done.
  task command(input [31:0] value);
    begin
      write(COMMAND, value);
      read(STATUS);
      while ((word & STATUS_BUSY) !== 0) read(STATUS);
    end
  endtask

  initial begin
@keep_all
    reset;
    expect_reg(ID, @identity, "wrong ID");
    // Start sending, and wait for the lock.
    write(CONTROL, CONTROL_SEND);
    loop_back(TO_LOCK);
    command(COMMAND_CLEAR);
    expect_reg(STATUS, STATUS_LOCKED, "no lock");
    loop_back(CLEAN);
    if (wrong_bits != 0) fail("wrong data");
    // An injected error must be sent once, counted once, and shown in its own bit lane.
    command(COMMAND_INJECT);
    loop_back(CLEAN);
    if (wrong_bits != 1) fail("not one wrong bit was sent");
    command(COMMAND_SNAPSHOT);
    expect_reg(STATUS, STATUS_LOCKED | STATUS_DATA, "wrong status");
    expect_reg(BITS, 2 * CLEAN * WIDTH, "wrong bit count");
    expect_reg(ERRORS, 1, "one wrong bit did not count once");
    expect_reg(ERROR_LANES + wrong_lane / 32 * 4, 1 << wrong_lane % 32,
               "the error is not in its lane");
    // STATUS must show when the data has stopped, and then when rx_clk has stopped.
    command(COMMAND_SNAPSHOT);
    expect_reg(STATUS, STATUS_LOCKED, "data is shown where none came");
    rx_clk_runs = 0;
    repeat (300) tick;
    expect_reg(STATUS, STATUS_LOST | STATUS_RX_STOPPED, "a stopped clock is not shown");
    $display("PASS: %0d bits", WORDS * WIDTH);
    $finish;
  end
