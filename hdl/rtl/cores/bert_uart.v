  localparam real CLOCKS_PER_BIT = @clock_rate.0 / @baud.0;
  initial uart_rx = 1;

  // Waits until `bits` bit times after the count `since` of clk's cycles.
  task wait_bits(input [63:0] since, input real bits);
    while (clocks - since + 0.5 < bits * CLOCKS_PER_BIT) tick;
  endtask

  // Sends the low `count` bytes of `bytes` on uart_rx, the highest first. It returns in the middle
  // of the last stop bit, which is when an answer may begin.
  task send(input [79:0] bytes, input integer count);
    reg [63:0] since;
    reg [9:0] frame;
    integer place;
    begin
      since = clocks;
      for (place = 0; place < 10 * count; place = place + 1) begin
        frame = {1'b1, bytes[8*(count-1-place/10)+:8], 1'b0};
        wait_bits(since, place + 1);
        uart_rx = frame[place%10];
      end
      wait_bits(since, 10 * count + 0.5);
    end
  endtask

  // Receives a byte from uart_tx, and shifts it into the low end of `word`.
  task receive;
    reg [63:0] since;
    reg [9:0] frame;
    integer place;
    begin
      while (uart_tx === 1'b1) tick;
      since = clocks;
      for (place = 0; place < 10; place = place + 1) begin
        wait_bits(since, place + 0.5);
        frame[place] = uart_tx;
      end
      if ({frame[9], frame[0]} !== 2'b10) fail("a framing error on uart_tx");
      word = {word[23:0], frame[8:1]};
    end
  endtask

  // Writes a register over UARTBone: the command 1, a count of 1, the word address, and the word.
  task write(input [7:0] address, input [31:0] value);
    send({8'd1, 8'd1, 26'd0, address[7:2], value}, 10);
  endtask

  // Reads a register over UARTBone, into `word`. The command is 2.
  task read(input [7:0] address);
    begin
      send({32'd0, 8'd2, 8'd1, 26'd0, address[7:2]}, 6);
      repeat (4) receive;
    end
  endtask
