// A small AXI4-Stream datapath to be tested: a width adapter from 32 to 64 bits, and then a FIFO.
//
// Each of these macros plants a bug that shows only at the end of a packet:
//   LOST_TLAST   the FIFO does not store tlast
//   PADDED_BEAT  the adapter takes a short last beat for a full one
//   STALE_TKEEP  the adapter does not clear the upper half of tkeep when a packet ends early

module datapath (
  input  wire        clk,
  input  wire        rst,
  input  wire [31:0] s_axis_tdata,
  input  wire [3:0]  s_axis_tkeep,
  input  wire        s_axis_tlast,
  input  wire        s_axis_tvalid,
  output wire        s_axis_tready,
  output wire [63:0] m_axis_tdata,
  output wire [7:0]  m_axis_tkeep,
  output wire        m_axis_tlast,
  output wire        m_axis_tvalid,
  input  wire        m_axis_tready
);
  // The width adapter. It puts the first of two beats in the low half of a word. A packet's last
  // beat completes a word whichever half it is in.

  reg [63:0] word;
  reg [7:0] word_keep;
  reg word_last, word_valid;
  reg fills_upper;  // The next beat goes into the upper half.
  wire word_ready;

`ifdef PADDED_BEAT
  wire [3:0] beat_keep = 4'b1111;
`else
  wire [3:0] beat_keep = s_axis_tkeep;
`endif

  assign s_axis_tready = !word_valid || word_ready;

  always @(posedge clk) begin
    if (word_ready) word_valid <= 0;
    if (s_axis_tvalid && s_axis_tready) begin
      if (fills_upper) begin
        word[63:32] <= s_axis_tdata;
        word_keep[7:4] <= beat_keep;
      end else begin
        word[31:0] <= s_axis_tdata;
        word_keep[3:0] <= beat_keep;
`ifndef STALE_TKEEP
        word_keep[7:4] <= 0;
`endif
      end
      word_last <= s_axis_tlast;
      word_valid <= fills_upper || s_axis_tlast;
      fills_upper <= !fills_upper && !s_axis_tlast;
    end
    if (rst) {word, word_keep, word_valid, fills_upper} <= 0;
  end

  // The FIFO, of 16 words. Each pointer has one bit more than an address, to tell full from empty.

  reg [72:0] entries[0:15];
  reg [4:0] written, read;

`ifdef LOST_TLAST
  wire stored_last = 0;
`else
  wire stored_last = word_last;
`endif

  assign word_ready = (written ^ read) != 5'b10000;
  assign m_axis_tvalid = written != read;
  assign {m_axis_tlast, m_axis_tkeep, m_axis_tdata} = entries[read[3:0]];

  always @(posedge clk) begin
    if (word_valid && word_ready) begin
      entries[written[3:0]] <= {stored_last, word_keep, word};
      written <= written + 1;
    end
    if (m_axis_tvalid && m_axis_tready) read <= read + 1;
    if (rst) {written, read} <= 0;
  end
endmodule
