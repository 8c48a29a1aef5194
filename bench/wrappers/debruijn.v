// Registers the ports of a generator, so that no path to a pin limits the clock rate.
// tlast reaches a pin only if the generator has an inject port or tkeep. The benchmark of --inject
// also uses --packet, whose counter would otherwise be optimised away.
module wrapper #(parameter WIDTH = `M_AXIS_TDATA) (
`ifdef LOAD
  input load, input [`LOAD_WINDOW-1:0] load_window,
`endif
`ifdef FAULT
  output reg fault,
`endif
`ifdef INJECT
  input inject, output reg last,
`endif
`ifdef M_AXIS_TKEEP
  output reg [`M_AXIS_TKEEP:0] last_and_keep,
`endif
  input clk, input rst, input ready, output reg valid, output reg [WIDTH-1:0] data
);
  reg held_rst, held_ready;
  wire core_valid;
  wire [WIDTH-1:0] core_data;
`ifdef LOAD
  reg held_load;
  reg [`LOAD_WINDOW-1:0] held_window;
  always @(posedge clk) {held_load, held_window} <= {load, load_window};
`endif
`ifdef FAULT
  wire core_fault;
  always @(posedge clk) fault <= core_fault;
`endif
  wire core_last;
`ifdef INJECT
  reg held_inject;
  always @(posedge clk) {held_inject, last} <= {inject, core_last};
`endif
`ifdef M_AXIS_TKEEP
  wire [`M_AXIS_TKEEP-1:0] core_keep;
  always @(posedge clk) last_and_keep <= {core_last, core_keep};
`endif

  debruijn core (.clk(clk), .rst(held_rst), .m_axis_tready(held_ready),
`ifdef M_AXIS_TKEEP
                 .m_axis_tkeep(core_keep),
`endif
`ifdef INJECT
                 .inject(held_inject),
`endif
`ifdef LOAD
                 .load(held_load), .load_window(held_window),
`endif
`ifdef FAULT
                 .fault(core_fault),
`endif
                 .m_axis_tvalid(core_valid), .m_axis_tdata(core_data), .m_axis_tlast(core_last));

  always @(posedge clk) {held_rst, held_ready, valid, data} <= {rst, ready, core_valid, core_data};
endmodule
