// Self-checking test bench for the module made by:
//   debruijn verilog --order 5 --rule same --core bert -o debruijn_bert.v
// It prints PASS, or stops with FAIL and an error status:
//   iverilog -o bench debruijn_bert_tb.v debruijn_bert.v && vvp bench
// That takes $fatal, which is SystemVerilog. All else here is Verilog-2005.

// Its delays work at any time scale, so it sets none.
// verilator lint_save
// verilator lint_off TIMESCALEMOD
module debruijn_bert_tb;
  reg clk = 0, resetting = 0;
  wire rst = resetting;
  reg [7:0] s_axil_awaddr = 0;
  reg [2:0] s_axil_awprot = 0;
  reg s_axil_awvalid = 0;
  wire s_axil_awready;
  reg [31:0] s_axil_wdata = 0;
  reg [3:0] s_axil_wstrb = 0;
  reg s_axil_wvalid = 0;
  wire s_axil_wready;
  wire [1:0] s_axil_bresp;
  wire s_axil_bvalid;
  reg s_axil_bready = 0;
  reg [7:0] s_axil_araddr = 0;
  reg [2:0] s_axil_arprot = 0;
  reg s_axil_arvalid = 0;
  wire s_axil_arready;
  wire [31:0] s_axil_rdata;
  wire [1:0] s_axil_rresp;
  wire s_axil_rvalid;
  reg s_axil_rready = 0;
  reg tx_clk = 0;
  wire m_axis_tdata;
  wire m_axis_tvalid;
  reg m_axis_tready = 0;
  wire m_axis_tlast;
  reg rx_clk = 0;
  reg s_axis_tdata = 0;
  reg s_axis_tvalid = 0;
  wire s_axis_tready;

  debruijn_bert core (
    .clk(clk),
    .rst(rst),
    .s_axil_awaddr(s_axil_awaddr),
    .s_axil_awprot(s_axil_awprot),
    .s_axil_awvalid(s_axil_awvalid),
    .s_axil_awready(s_axil_awready),
    .s_axil_wdata(s_axil_wdata),
    .s_axil_wstrb(s_axil_wstrb),
    .s_axil_wvalid(s_axil_wvalid),
    .s_axil_wready(s_axil_wready),
    .s_axil_bresp(s_axil_bresp),
    .s_axil_bvalid(s_axil_bvalid),
    .s_axil_bready(s_axil_bready),
    .s_axil_araddr(s_axil_araddr),
    .s_axil_arprot(s_axil_arprot),
    .s_axil_arvalid(s_axil_arvalid),
    .s_axil_arready(s_axil_arready),
    .s_axil_rdata(s_axil_rdata),
    .s_axil_rresp(s_axil_rresp),
    .s_axil_rvalid(s_axil_rvalid),
    .s_axil_rready(s_axil_rready),
    .tx_clk(tx_clk),
    .m_axis_tdata(m_axis_tdata),
    .m_axis_tvalid(m_axis_tvalid),
    .m_axis_tready(m_axis_tready),
    .m_axis_tlast(m_axis_tlast),
    .rx_clk(rx_clk),
    .s_axis_tdata(s_axis_tdata),
    .s_axis_tvalid(s_axis_tvalid),
    .s_axis_tready(s_axis_tready)
  );

  // Inputs change only while the clock is low.
  task tick;
    begin
      #4 clk = 1;
      #5 clk = 0;
    end
  endtask

  task reset;
    begin
      resetting = 1;
      tick;
      resetting = 0;
    end
  endtask

  task fail(input [8*40-1:0] cause);
    $fatal(1, "FAIL: %0s", cause);
  endtask

  localparam WIDTH = 1, MSB_FIRST = 0, WORDS = 743;
  localparam TO_LOCK = 343, CLEAN = 200, PATIENCE = 9498;
  localparam ID = 8'h00;
  localparam CONTROL = 8'h04;
  localparam CONTROL_SEND = 1 << 0;
  localparam CONTROL_INVERT = 1 << 1;
  localparam COMMAND = 8'h08;
  localparam COMMAND_INJECT = 1 << 0;
  localparam COMMAND_CLEAR = 1 << 1;
  localparam COMMAND_SNAPSHOT = 1 << 2;
  localparam STATUS = 8'h0c;
  localparam STATUS_LOCKED = 1 << 0;
  localparam STATUS_LOST = 1 << 1;
  localparam STATUS_BUSY = 1 << 2;
  localparam STATUS_DATA = 1 << 3;
  localparam STATUS_INVERTED = 1 << 4;
  localparam STATUS_RX_STOPPED = 1 << 5;
  localparam STATUS_TX_STOPPED = 1 << 6;
  localparam BITS = 8'h10;
  localparam ERRORS = 8'h18;
  localparam LOSSES = 8'h20;
  localparam SLIPS = 8'h24;
  localparam SLIPS_OVERRUN = 1 << 16;
  localparam SLIP_SIZE = 8'h28;
  localparam ERROR_LANES = 8'h30;
  localparam STUCK_LANES = 8'h40;
  localparam CONFIG = 8'h80;
  localparam CONFIG_AUTO_INVERT = 1 << 28;
  localparam CONFIG_SLIPS = 1 << 29;
  // From the golden model, the first bit in bit 0.
  reg [WORDS*WIDTH-1:0] SEQUENCE = {
    256'h3ea459b83ea459b83ea459b83ea459b83ea459b83ea459b83ea459b83ea459b8,
    256'h3ea459b83ea459b83ea459b83ea459b83ea459b83ea459b83ea459b83ea459b8,
    231'h1f522cdc1f522cdc1f522cdc1f522cdc1f522cdc1f522cdc1f522cdc1f};

  integer clocks = 0, allowed = 0, sent = 0, received = 0, noise = 1;
  integer wrong_bits = 0, wrong_lane, lane;
  reg [WIDTH-1:0] line [0:WORDS-1];
  reg [31:0] word;
  reg plugged = 1;

  // One link clock is faster than the bus's, and the other slower.
  always #3 tx_clk = !tx_clk;
  always #7 rx_clk = plugged && !rx_clk;

  always @(posedge clk) begin
    clocks = clocks + 1;
    if (clocks > PATIENCE) fail("no answer, or no data");
  end

  // The line takes `allowed` words, with stalls, and compares them with the model.
  always @(negedge tx_clk) m_axis_tready = sent < allowed && $random(noise) % 3 != 0;
  always @(posedge tx_clk)
    if (m_axis_tready && m_axis_tvalid !== 1'b0) begin
      line[sent] = m_axis_tdata;
      for (lane = 0; lane < WIDTH; lane = lane + 1)
        if (line[sent][lane] !== SEQUENCE[sent*WIDTH+(MSB_FIRST ? WIDTH-1-lane : lane)]) begin
          wrong_bits = wrong_bits + 1;
          wrong_lane = lane;
        end
      sent = sent + 1;
    end
  always @(negedge rx_clk) begin
    s_axis_tvalid = received < sent;
    if (s_axis_tvalid) s_axis_tdata = line[received];
  end
  always @(posedge rx_clk) if (s_axis_tvalid) received = received + 1;

  task carry(input integer words);
    begin
      allowed = allowed + words;
      while (received < allowed) tick;
    end
  endtask

  task write(input [7:0] address, input [31:0] value);
    begin
      {s_axil_awaddr, s_axil_wdata, s_axil_wstrb} = {address, value, 4'hf};
      {s_axil_awvalid, s_axil_wvalid, s_axil_bready} = 3'b111;
      while ({s_axil_awready, s_axil_wready} !== 2'b11) tick;
      tick;
      {s_axil_awvalid, s_axil_wvalid} = 0;
      while (s_axil_bvalid !== 1'b1) tick;
      if (s_axil_bresp !== 0) fail("a write was refused");
      tick;
    end
  endtask

  // Leaves the register in `word`.
  task read(input [7:0] address);
    begin
      {s_axil_araddr, s_axil_arvalid, s_axil_rready} = {address, 2'b11};
      while (s_axil_arready !== 1'b1) tick;
      tick;
      s_axil_arvalid = 0;
      while (s_axil_rvalid !== 1'b1) tick;
      if (s_axil_rresp !== 0) fail("a read was refused");
      word = s_axil_rdata;
      tick;
    end
  endtask

  task demand(input [7:0] address, input [31:0] value, input [8*40-1:0] cause);
    begin
      read(address);
      if (word !== value) begin
        $display("register %h: expected %h, got %h", address, value, word);
        fail(cause);
      end
    end
  endtask

  task command(input [31:0] value);
    begin
      write(COMMAND, value);
      read(STATUS);
      while ((word & STATUS_BUSY) !== 0) read(STATUS);
    end
  endtask

  initial begin

    reset;
    demand(ID, 32'hdb170001, "wrong ID");
    write(CONTROL, CONTROL_SEND);
    carry(TO_LOCK);
    command(COMMAND_CLEAR);
    demand(STATUS, STATUS_LOCKED, "no lock");
    carry(CLEAN);
    if (wrong_bits != 0) fail("wrong data");
    command(COMMAND_INJECT);
    carry(CLEAN);
    if (wrong_bits != 1) fail("not one wrong bit was sent");
    command(COMMAND_SNAPSHOT);
    demand(STATUS, STATUS_LOCKED | STATUS_DATA, "wrong status");
    demand(BITS, 2 * CLEAN * WIDTH, "wrong bit count");
    demand(ERRORS, 1, "one wrong bit did not count once");
    demand(ERROR_LANES + wrong_lane / 32 * 4, 1 << wrong_lane % 32, "the error is not in its lane");
    command(COMMAND_SNAPSHOT);
    demand(STATUS, STATUS_LOCKED, "data is shown where none came");
    plugged = 0;
    repeat (300) tick;
    demand(STATUS, STATUS_LOST | STATUS_RX_STOPPED, "a stopped clock is not shown");
    $display("PASS: %0d bits", WORDS * WIDTH);
    $finish;
  end
endmodule
// verilator lint_restore
