// Registers the inputs and flags of a checker. Its counters and other wide results go straight
// to pins. If there are too few pins for that, each pin carries the XOR of four of those bits.
`ifndef ERROR_MASK
`define MASK_BITS 0
`else
`define MASK_BITS `ERROR_MASK
`endif
`ifndef SLIP_SIZE
`define SLIP_BITS 0
`else
`define SLIP_BITS (`SLIP_SIZE + 48)
`endif
`ifndef PACKET_ERROR_COUNT
`define PACKET_BITS 0
`else
`define PACKET_BITS 48
`endif
`ifndef FIRST_ERROR_BIT
`define FIRST_BITS 0
`else
`define FIRST_BITS (48 + 2 * `S_AXIS_TDATA)
`endif

module wrapper #(
  parameter WIDTH = `S_AXIS_TDATA,
  parameter RESULTS = 96 + `MASK_BITS + `SLIP_BITS + `PACKET_BITS + `FIRST_BITS,
  parameter FOLD = WIDTH + RESULTS > 185 ? 4 : 1, PINS = (RESULTS + FOLD - 1) / FOLD
) (
`ifdef S_AXIS_TKEEP
  input [`S_AXIS_TKEEP-1:0] keep,
`endif
`ifdef S_AXIS_TLAST
  input last,
`endif
`ifdef INVERTED
  output reg polarity,
`endif
`ifdef SLIP
  output reg [1:0] slip_flags,
`endif
  input clk, input [4:0] controls, input [WIDTH-1:0] data,
  output ready, output reg [3:0] flags, output [PINS-1:0] folded
);
  reg rst, valid, invert, freeze, clear;
  reg [WIDTH-1:0] held_data;
  wire locked, lost_lock, error, saturated, inverted, slip, slip_overrun;
  wire [PINS*FOLD-1:0] results;

`ifdef S_AXIS_TKEEP
  reg [`S_AXIS_TKEEP-1:0] held_keep;
  always @(posedge clk) held_keep <= keep;
`endif
`ifdef S_AXIS_TLAST
  reg held_last;
  always @(posedge clk) held_last <= last;
`endif
`ifdef INVERTED
  always @(posedge clk) polarity <= inverted;
`endif
`ifdef SLIP
  always @(posedge clk) slip_flags <= {slip, slip_overrun};
`endif

  debruijn_checker core (
`ifdef ERROR_MASK
    .error_mask(results[96+:WIDTH]),
`endif
`ifdef S_AXIS_TKEEP
    .s_axis_tkeep(held_keep),
`endif
`ifdef S_AXIS_TLAST
    .s_axis_tlast(held_last), .packet_error_count(results[96+`MASK_BITS+:48]),
`endif
`ifdef FIRST_ERROR_BIT
    .first_error_bit(results[RESULTS-1-2*WIDTH-:48]),
    .first_error_expected(results[RESULTS-1-WIDTH-:WIDTH]),
    .first_error_received(results[RESULTS-1-:WIDTH]),
`endif
`ifdef INVERTED
    .inverted(inverted),
`endif
`ifdef SLIP
    .slip(slip), .slip_overrun(slip_overrun),
    .slip_count(results[96+`MASK_BITS+:48]), .slip_size(results[RESULTS-1-:`SLIP_SIZE]),
`endif
    .clk(clk), .rst(rst), .s_axis_tdata(held_data), .s_axis_tvalid(valid), .s_axis_tready(ready),
    .invert(invert), .freeze(freeze), .clear(clear), .locked(locked), .lost_lock(lost_lock),
    .error(error), .saturated(saturated), .bit_count(results[0+:48]), .error_count(results[48+:48])
  );

  genvar pin;
  for (pin = 0; pin < PINS; pin = pin + 1) assign folded[pin] = ^results[pin*FOLD+:FOLD];
  if (PINS * FOLD > RESULTS) assign results[PINS*FOLD-1:RESULTS] = 0;

  always @(posedge clk) begin
    {rst, valid, invert, freeze, clear, held_data} <= {controls, data};
    flags <= {locked, lost_lock, error, saturated};
  end
endmodule
