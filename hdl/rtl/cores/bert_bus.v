  // Writes a register over AXI4-Lite.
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

  // Reads a register over AXI4-Lite, into `word`.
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
