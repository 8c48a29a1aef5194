// Registers reset, ready, valid and data around a core, so that no path to a pin sets the clock.
module wrapper #(parameter WIDTH = 1) (
  input clk, input rst, input ready, output reg valid, output reg [WIDTH-1:0] data
);
  reg held_rst, held_ready;
  wire core_valid;
  wire [WIDTH-1:0] core_data;

  debruijn core (.clk(clk), .rst(held_rst), .m_axis_tready(held_ready),
                 .m_axis_tvalid(core_valid), .m_axis_tdata(core_data), .m_axis_tlast());

  always @(posedge clk) {held_rst, held_ready, valid, data} <= {rst, ready, core_valid, core_data};
endmodule
