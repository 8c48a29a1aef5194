  localparam COUNT = @count, TO_LOCK = @to_lock, COUNTER_WIDTH = @counter_width;
  // From the golden model, the first bit in bit 0.
  reg [COUNT-1:0] BITS = @bits;

  integer sent = 0, strobes = 0;

  always @(posedge clk) if (error === 1'b1) strobes = strobes + 1;

  // Sends `amount` bits, inverted if `wrong`, and waits for the verdict on them.
  task send(input integer amount, input wrong);
    begin
      s_axis_tvalid = 1;
      repeat (amount) begin
        s_axis_tdata = BITS[sent] ^ wrong;
        sent = sent + 1;
        tick;
      end
      s_axis_tvalid = 0;
      repeat (3) tick;
    end
  endtask

  function [COUNTER_WIDTH-1:0] limited(input [63:0] amount);
    limited = |(amount >> COUNTER_WIDTH) ? {COUNTER_WIDTH{1'b1}} : amount[COUNTER_WIDTH-1:0];
  endfunction

  initial begin
    reset;
    send(TO_LOCK, 0);
    if (locked !== 1'b1) fail("no lock");
    clear = 1;
    tick;
    clear = 0;
    send(200, 0);
    send(1, 1);
    send(200, 0);
    if (strobes != 1 || error_count !== limited(1)) fail("one wrong bit did not count once");
    if (bit_count !== limited(401)) fail("wrong bit count");
    if (locked !== 1'b1 || lost_lock !== 1'b0) fail("one wrong bit broke the lock");
    send(@to_unlock, 1);
    if (locked !== 1'b0 || lost_lock !== 1'b1) fail("lock was kept on wrong bits");
    send(TO_LOCK, 0);
    if (locked !== 1'b1) fail("lock was not regained");
    $display("PASS: %0d bits", sent);
    $finish;
  end
