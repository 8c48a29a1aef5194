  localparam WIDTH = @width, MSB_FIRST = @msb_first, COUNTER_WIDTH = @counter_width;
  localparam WORDS = @words;  // the length of BITS, in words
  localparam CLEAN = @clean;  // transfers in each error-free run
  localparam LATENCY = @latency;  // clocks from a transfer until the counters include it
  localparam TIMEOUT = @timeout;  // the most clocks for which s_axis_tready may stay low
  localparam [WIDTH-1:0] NONE = 0, ONE = 1, ALL = ~NONE;  // masks of the bits to send wrong
  // The sequence from the golden model, with the earliest bit in bit 0.
  reg [WORDS*WIDTH-1:0] BITS = @bits;

  integer sent = 0;  // the index in BITS of the next bit to send
  integer total = 0;  // the number of bits sent
  integer earlier;  // the value of `total` at an earlier step of the test
  integer error_pulses = 0, index, waited;
  reg [WIDTH-1:0] word, next_bits, seen_wrong = 0;

  always @(posedge clk)
    if (error === 1'b1) begin
      error_pulses = error_pulses + 1;
      seen_wrong = seen_wrong | @mask;
    end

  // Sends one transfer of `size` bits. The bits that are set in the mask `wrong` are inverted.
  task transfer(input integer size, input [WIDTH-1:0] wrong);
    begin
      next_bits = BITS[sent+:WIDTH];
      for (index = 0; index < WIDTH; index = index + 1)
        word[MSB_FIRST ? WIDTH-1-index : index] = next_bits[index];
      s_axis_tdata = word ^ wrong;
      s_axis_tvalid = 1;
      for (waited = 0; s_axis_tready !== 1'b1; waited = waited + 1)
        if (waited == TIMEOUT) fail("s_axis_tready stayed low");
        else tick;
      tick;
      s_axis_tvalid = 0;
      sent = sent + size;
      total = total + size;
    end
  endtask

@packet_tasks
  // Sends `amount` transfers that are as full as they can be, and waits until the counters include them.
  task send(input integer amount, input [WIDTH-1:0] wrong);
    begin
      repeat (amount) @send_one;
      repeat (LATENCY) tick;
    end
  endtask

  task clear_counts;
    begin
      clear = 1;
      tick;
      clear = 0;
    end
  endtask

  // What a counter shows after counting to `amount`: it stops at all ones.
  function [COUNTER_WIDTH-1:0] saturating(input [63:0] amount);
    saturating = |(amount >> COUNTER_WIDTH) ? {COUNTER_WIDTH{1'b1}} : amount[COUNTER_WIDTH-1:0];
  endfunction

@steps
