// Connects the UART of a simulated board to standard input and output. simulated_board.py drives it.
//
// The module `board` has the ports below. `fault` is for the test, to break the link in any way.
// For each UART frame, this bench reads two bytes: a control byte, and the byte to send. It prints
// each byte from the board as two hex digits. Simulated time stands still while it waits for input.
module serial_bench (input clk);
  localparam FRAME = 10 * `CLOCKS_PER_BIT;
  localparam STDIN = 32'h8000_0000;
  // The control byte has `fault` in bits 5:0, and these flags.
  localparam SENDS = 7, ENDS_BATCH = 6;

  reg [5:0] fault = 0;
  reg [9:0] to_board = 10'h3ff;
  wire uart_tx;
  board board (.clk(clk), .uart_rx(to_board[0]), .uart_tx(uart_tx), .fault(fault));

  integer phase = 0, control = 0, data = 0;
  always @(posedge clk) begin
    phase <= (phase + 1) % FRAME;
    if (phase == 0) begin
      if (control[ENDS_BATCH]) begin
        $write("\n");
        $fflush;
      end
      control = $fgetc(STDIN);
      data = $fgetc(STDIN);
      if (data < 0) $finish;
      fault <= control[5:0];
      to_board <= {1'b1, data[7:0], 1'b0} | {10{!control[SENDS]}};
    end else if (phase % `CLOCKS_PER_BIT == 0) to_board <= {1'b1, to_board[9:1]};
  end

  // `age` counts the clocks since the start bit fell, and is 0 between frames.
  integer age = 0;
  reg was_high = 0;
  reg [7:0] from_board = 0;
  always @(posedge clk) begin
    was_high <= uart_tx === 1'b1;
    if (age != 0 || (was_high && uart_tx === 1'b0)) age <= age + 1;
    if (age % `CLOCKS_PER_BIT == `CLOCKS_PER_BIT / 2) begin
      from_board <= {uart_tx, from_board[7:1]};
      if (age / `CLOCKS_PER_BIT == 9) begin
        $write("%h", from_board);
        age <= 0;
      end
    end
  end
endmodule

`ifndef VERILATOR
module serial_bench_clock;
  reg clk = 0;
  always #1 clk = !clk;
  serial_bench bench (.clk(clk));
endmodule
`endif
