// Module debruijn: a de Bruijn sequence generator.
// Made by debruijn-hdl 0.3.0 (BSD-2-Clause) with:
//   debruijn verilog --order 6 --rule opposite --engine combinational --reset-async -o debruijn.v
//
// Parameters
//   order          6
//   rule           opposite
//   engine         combinational
//   width          1
//   seed           010101
//
// Ports (the stream follows AXI4-Stream's handshake)
//   input          clk            everything happens on its rising edge
//   input          rst            asynchronous reset, active high
//   output         m_axis_tdata   the next bit
//   output         m_axis_tvalid  the data is on offer; low in reset
//   input          m_axis_tready  the data is taken when this is high too
//   output         m_axis_tlast   the data holds a period's last bit
//
// The rules are from Evan Sala, Joe Sawada and Abbas Alhakim, "Efficient constructions of
// the Prefer-same and Prefer-opposite de Bruijn sequences", arXiv:2010.07960.

// This module works at any time scale, so it sets none.
// verilator lint_save
// verilator lint_off TIMESCALEMOD
module debruijn(clk, rst, m_axis_tdata, m_axis_tvalid, m_axis_tready, m_axis_tlast);
  input rst;
  wire rst;
  input m_axis_tready;
  wire m_axis_tready;
  output m_axis_tdata;
  wire m_axis_tdata;
  output m_axis_tvalid;
  reg m_axis_tvalid = 1'h0;
  output m_axis_tlast;
  wire m_axis_tlast;
  input clk;
  wire clk;
  wire _00_;
  wire _01_;
  wire _02_;
  wire _03_;
  wire _04_;
  wire _05_;
  wire _06_;
  wire _07_;
  wire _08_;
  wire _09_;
  wire _10_;
  wire _11_;
  wire _12_;
  wire _13_;
  wire _14_;
  wire _15_;
  wire _16_;
  wire _17_;
  wire [3:0] _18_;
  wire _19_;
  wire _20_;
  wire _21_;
  wire _22_;
  wire _23_;
  wire [2:0] _24_;
  wire [3:0] _25_;
  wire [3:0] _26_;
  wire [2:0] _27_;
  wire _28_;
  wire _29_;
  wire [4:0] _30_;
  wire _31_;
  wire _32_;
  wire _33_;
  wire _34_;
  wire _35_;
  wire _36_;
  wire _37_;
  wire _38_;
  wire _39_;
  wire [2:1] _40_;
  reg [5:0] engine_bits = 6'h15;
  wire engine_join;
  wire engine_moves;
  wire [4:1] tester_backwards_4_1;
  wire tester_lyndon;
  wire [1:0] tester_ones_1_0;
  wire tester_ones_2;
  wire tester_periodic;
  wire tester_rotated_special;
  wire [4:1] tester_shifted_by_1_4_1;
  wire [4:1] tester_shifted_by_2_4_1;
  wire [4:1] tester_shifted_by_4_4_1;
  wire tester_special;
  wire unused_bits;
  assign unused_bits = ^ { _27_[1:0], _26_[2:0], _25_[2:0], _24_[1:0] };
  always @(posedge clk, posedge rst)
    if (rst) engine_bits <= 6'h15;
    else if (engine_moves) engine_bits <= { engine_bits[4:0], _02_ };
  assign _00_ = engine_bits[5] ^ engine_bits[4];
  assign _01_ = _00_ ^ engine_bits[0];
  assign _02_ = _01_ ^ engine_join;
  always @(posedge clk, posedge rst)
    if (rst) m_axis_tvalid <= 1'h0;
    else m_axis_tvalid <= 1'h1;
  assign engine_moves = m_axis_tvalid & m_axis_tready;
  assign m_axis_tlast = engine_bits == 6'h0a;
  assign _06_ = tester_backwards_4_1[1] & _05_;
  assign _07_ = tester_backwards_4_1[3] | _05_;
  assign _08_ = tester_backwards_4_1[2] == tester_backwards_4_1[3];
  assign _09_ = & { _07_, _08_ };
  assign _10_ = _06_ & _09_;
  assign _11_ = & { tester_backwards_4_1[4], tester_backwards_4_1[2:1] };
  assign _12_ = ~ tester_backwards_4_1[3];
  assign _13_ = _11_ & _12_;
  assign tester_special = | { _10_, _13_ };
  assign _14_ = ~ tester_backwards_4_1[1];
  assign _15_ = tester_backwards_4_1[4] & _14_;
  assign _16_ = tester_backwards_4_1[2] | _14_;
  assign _17_ = tester_backwards_4_1[3] == tester_backwards_4_1[2];
  assign _19_ = & { _16_, _17_ };
  assign _20_ = _15_ & _19_;
  assign _21_ = & { tester_backwards_4_1[4:3], tester_backwards_4_1[1] };
  assign _22_ = ~ tester_backwards_4_1[2];
  assign _23_ = _21_ & _22_;
  assign tester_rotated_special = | { _20_, _23_ };
  assign _24_ = { 1'h0, tester_shifted_by_1_4_1[1], 1'h1 } + 3'h3;
  assign _40_ = ~ { 1'h0, tester_shifted_by_1_4_1[1] };
  assign _25_ = { 1'h0, tester_shifted_by_1_4_1[2], tester_shifted_by_1_4_1[3], 1'h1 } + { 1'h0,
      _40_, 1'h1 };
  assign _26_ = { 1'h0, tester_shifted_by_1_4_1[3], tester_shifted_by_1_4_1[4], 1'h0 } + { 1'h0,
      _40_, 1'h0 };
  assign _27_ = { 1'h0, tester_shifted_by_1_4_1[4], 1'h0 } + 3'h2;
  assign _28_ = & { _24_[2], _25_[3], _26_[3], _27_[2] };
  assign _30_ = ~ { tester_backwards_4_1[1], tester_backwards_4_1[2], tester_backwards_4_1[3],
      tester_backwards_4_1[4], 1'h0 };
  assign _31_ = ^ _30_;
  assign _32_ = ~ _31_;
  assign _33_ = ~ tester_rotated_special;
  assign _34_ = _32_ & _33_;
  assign _35_ = _29_ | _34_;
  assign tester_lyndon = _28_ & _35_;
  assign _36_ = tester_shifted_by_1_4_1 == { tester_shifted_by_1_4_1[3:1], 1'h0 };
  assign tester_periodic = _36_ & _29_;
  assign _37_ = tester_lyndon | tester_periodic;
  assign _29_ = ~ engine_bits[4];
  assign _38_ = tester_special & _29_;
  assign _39_ = _37_ | _38_;
  assign engine_join = _39_ | tester_ones_2;
  assign _18_ = engine_bits[3:0] ^ engine_bits[4:1];
  assign tester_backwards_4_1 = ~ _18_;
  assign tester_ones_2 = & tester_backwards_4_1;
  assign _03_ = & tester_backwards_4_1[4:3];
  assign _04_ = _03_ ? tester_backwards_4_1[2] : tester_backwards_4_1[4];
  assign tester_ones_1_0 = tester_ones_2 ? 2'h0 : { _03_, _04_ };
  assign tester_shifted_by_4_4_1 = tester_ones_2 ? 4'hf : { 1'h0, tester_backwards_4_1[1],
      tester_backwards_4_1[2], tester_backwards_4_1[3] };
  assign tester_shifted_by_2_4_1 = tester_ones_1_0[1] ? { 2'h3, tester_shifted_by_4_4_1[4:3] } :
      tester_shifted_by_4_4_1;
  assign tester_shifted_by_1_4_1 = tester_ones_1_0[0] ? { 1'h1, tester_shifted_by_2_4_1[4:2] } :
      tester_shifted_by_2_4_1;
  assign _05_ = ~ tester_backwards_4_1[4];
  assign m_axis_tdata = engine_bits[5];
endmodule
// verilator lint_restore
