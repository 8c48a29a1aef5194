// A datapath test: a generator, the design under test, and a checker with a known start.
// docs/datapath.md has the commands that export the two cores and run this bench.

`timescale 1ns / 1ns

module datapath_tb;
  // These must match the flags with which the cores were exported.
  localparam ORDER = 14, SHORTEST = 1, LONGEST = 40, IN_WIDTH = 32, OUT_WIDTH = 64;
  // `error` comes this many clocks after its transfer, as the comment on error_mask in sink.v says.
  localparam LATENCY = 3;

  // The test covers a whole period, and also a packet of each length.
  localparam [47:0] PERIOD = 2 ** ORDER;
  localparam [47:0] EVERY_LENGTH = 8 * (SHORTEST + LONGEST) * (LONGEST - SHORTEST + 1) / 2;
  localparam [47:0] BITS_TO_CHECK = PERIOD > EVERY_LENGTH ? PERIOD : EVERY_LENGTH;
  localparam TIMEOUT = 10_000;  // the most clocks without a byte of output
  localparam OUT_LANES = OUT_WIDTH / 8;

  reg clk = 0, rst = 1;
  always #5 clk = !clk;

  wire [IN_WIDTH-1:0] in_tdata;
  wire [IN_WIDTH/8-1:0] in_tkeep;
  wire in_tlast, in_tvalid, in_tready;
  wire [OUT_WIDTH-1:0] out_tdata;
  wire [OUT_LANES-1:0] out_tkeep;
  wire out_tlast, out_tvalid, out_tready;

  source source (
    .clk(clk), .rst(rst),
    .m_axis_tdata(in_tdata), .m_axis_tkeep(in_tkeep), .m_axis_tlast(in_tlast),
    .m_axis_tvalid(in_tvalid), .m_axis_tready(in_tready));

  // Replace this with your own design.
  datapath dut (
    .clk(clk), .rst(rst),
    .s_axis_tdata(in_tdata), .s_axis_tkeep(in_tkeep), .s_axis_tlast(in_tlast),
    .s_axis_tvalid(in_tvalid), .s_axis_tready(in_tready),
    .m_axis_tdata(out_tdata), .m_axis_tkeep(out_tkeep), .m_axis_tlast(out_tlast),
    .m_axis_tvalid(out_tvalid), .m_axis_tready(out_tready));

  // The output is stalled now and then, for long enough that the FIFO fills.
  reg stalled = 0;
  wire sink_ready;
  always @(posedge clk) if ($random % 64 == 0) stalled <= !stalled;
  assign out_tready = sink_ready && !stalled;

  wire error;
  wire [47:0] bit_count, error_count, packet_error_count, first_error_bit;
  wire [OUT_WIDTH-1:0] first_error_expected, first_error_received;

  sink sink (
    .clk(clk), .rst(rst),
    .s_axis_tdata(out_tdata), .s_axis_tkeep(out_tkeep), .s_axis_tlast(out_tlast),
    .s_axis_tvalid(out_tvalid && !stalled), .s_axis_tready(sink_ready),
    .invert(1'b0), .freeze(1'b0), .clear(1'b0),
    .error(error), .bit_count(bit_count), .error_count(error_count),
    .packet_error_count(packet_error_count), .first_error_bit(first_error_bit),
    .first_error_expected(first_error_expected), .first_error_received(first_error_received),
    .locked(), .lost_lock(), .saturated(), .error_mask());

  // The output's tlast and tkeep, from as long ago as the checker takes to hold its first error.
  wire earlier_tlast;
  wire [OUT_LANES-1:0] earlier_tkeep;
  localparam MARKS = OUT_LANES + 1;  // the bits of tlast and tkeep together
  reg [(LATENCY+1)*MARKS-1:0] history;
  always @(posedge clk) history <= {history[LATENCY*MARKS-1:0], out_tlast, out_tkeep};
  assign {earlier_tlast, earlier_tkeep} = history[LATENCY*MARKS+:MARKS];

  // Says which packet holds the first wrong transfer, and what that transfer held.
  task explain_first_error;
    reg [47:0] offset, length;
    reg [OUT_LANES-1:0] packed_tkeep;  // tkeep, if the design fills its transfers as far as it can
    begin
      offset = first_error_bit / 8;
      length = SHORTEST;
      while (offset >= length) begin
        offset = offset - length;
        length = length == LONGEST ? SHORTEST : length + 1;
      end
      packed_tkeep = ~({OUT_LANES{1'b1}} << (length - offset));
      $display("The first wrong transfer is at byte %0d of a %0d-byte packet.", offset, length);
      $display("  tlast: expected %b, received %b", length - offset <= OUT_LANES, earlier_tlast);
      $display("  tkeep: expected %b, received %b", packed_tkeep, earlier_tkeep);
      $display("  tdata: expected %h, received %h", first_error_expected, first_error_received);
      $display("  error_count %0d, packet_error_count %0d", error_count, packet_error_count);
    end
  endtask

  integer idle_clocks = 0;
  reg [47:0] previous_count;

  initial begin
    // This waveform of the design's ports is for `debruijn verify`.
    $dumpfile("datapath.vcd");
    $dumpvars(0, clk, rst, in_tdata, in_tkeep, in_tlast, in_tvalid, in_tready);
    $dumpvars(0, out_tdata, out_tkeep, out_tlast, out_tvalid, out_tready);
    repeat (2) @(negedge clk);
    rst = 0;
    while ((bit_count >= BITS_TO_CHECK) !== 1'b1) begin
      previous_count = bit_count;
      @(negedge clk);
      // Unknown data makes `error` unknown, and `if (error)` alone would let that through. An
      // unknown handshake does not reach `error` at all.
      if (^{error, out_tvalid, in_tready} === 1'bx) $fatal(1, "FAIL: an output has unknown bits");
      if (error) begin
        @(negedge clk);  // The counters and the first error follow `error` by one clock.
        explain_first_error;
        $fatal(1, "FAIL");
      end
      // A design that sends nothing makes no error.
      idle_clocks = (bit_count > previous_count) === 1'b1 ? 0 : idle_clocks + 1;
      if (idle_clocks == TIMEOUT) $fatal(1, "FAIL: the output stopped after %0d bits", bit_count);
    end
    $display("PASS: %0d bits arrived, and every packet ended in its place", bit_count);
    $finish;
  end
endmodule
