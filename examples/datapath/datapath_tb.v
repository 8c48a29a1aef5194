// A datapath test: a generator, the design under test, and a checker with a known start.
// docs/datapath.md has the commands that export the two cores and run this bench.

module datapath_tb;
  // These three must match the flags with which both cores were exported.
  localparam ORDER = 14, SHORTEST = 1, LONGEST = 40;
  // The test covers a whole period, which here is also more than one packet of each length.
  localparam BITS_TO_CHECK = 2 ** ORDER;
  localparam MOST_CLOCKS = 100_000;

  reg clk = 0, rst = 1;
  always #5 clk = !clk;

  wire [31:0] in_tdata;
  wire [3:0] in_tkeep;
  wire in_tlast, in_tvalid, in_tready;
  wire [63:0] out_tdata;
  wire [7:0] out_tkeep;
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
  wire [63:0] expected, received;

  sink sink (
    .clk(clk), .rst(rst),
    .s_axis_tdata(out_tdata), .s_axis_tkeep(out_tkeep), .s_axis_tlast(out_tlast),
    .s_axis_tvalid(out_tvalid && !stalled), .s_axis_tready(sink_ready),
    .invert(1'b0), .freeze(1'b0), .clear(1'b0),
    .error(error), .bit_count(bit_count), .error_count(error_count),
    .packet_error_count(packet_error_count), .first_error_bit(first_error_bit),
    .first_error_expected(expected), .first_error_received(received),
    .locked(), .lost_lock(), .saturated(), .error_mask());

  // `error` comes this many clocks after its transfer, as the comment on error_mask in sink.v says.
  localparam LATENCY = 3;
  // tlast and tkeep on the latest clocks, with the oldest in the top nine bits.
  reg [9*(LATENCY+1)-1:0] history;
  always @(posedge clk) history <= {history, out_tlast, out_tkeep};

  // Says which packet holds the first wrong transfer, and what was wrong with it.
  task explain_first_error;
    integer offset, length;
    reg [7:0] due_keep;
    begin
      offset = first_error_bit / 8;
      length = SHORTEST;
      while (offset >= length) begin
        offset = offset - length;
        length = length == LONGEST ? SHORTEST : length + 1;
      end
      $display("The first wrong transfer is at byte %0d of a %0d-byte packet.", offset, length);
      due_keep = ~(8'hff << (length - offset));
      $display("  tlast: expected %b, received %b", length - offset <= 8, history[9*LATENCY+8]);
      $display("  tkeep: expected %b, received %b", due_keep, history[9*LATENCY+:8]);
      $display("  tdata: expected %h, received %h", expected, received);
      $display("  error_count %0d, packet_error_count %0d", error_count, packet_error_count);
    end
  endtask

  initial begin
    // Icarus writes this waveform of the design's ports for `debruijn verify`.
    $dumpfile("datapath.vcd");
    $dumpvars(0, clk, rst, in_tdata, in_tkeep, in_tlast, in_tvalid, in_tready);
    $dumpvars(0, out_tdata, out_tkeep, out_tlast, out_tvalid, out_tready);
    repeat (2) @(negedge clk);
    rst = 0;
    repeat (MOST_CLOCKS) begin
      @(negedge clk);
      // Unknown data makes `error` unknown, and `if (error)` would let that through.
      if (error !== 1'b0) begin
        if (error !== 1'b1) $fatal(1, "FAIL: the output has unknown bits");
        @(negedge clk);  // The counters and the first error follow `error` by one clock.
        explain_first_error;
        $fatal(1, "FAIL");
      end
      if (bit_count >= BITS_TO_CHECK) begin
        $display("PASS: %0d bits arrived, and every packet ended in its place", bit_count);
        $finish;
      end
    end
    // A design that sends nothing makes no error, so the test must also require the bits.
    $fatal(1, "FAIL: the output stopped after %0d bits", bit_count);
  end
endmodule
