  localparam SHORTEST = @shortest, LONGEST = @longest;  // the lengths of the packets, in bytes
  integer length = SHORTEST, left = SHORTEST;  // this packet's bytes, and those not yet sent
  integer packets = 0, packet_errors = 0;  // the packets ended, and the packet errors made
  integer bytes;

  // Sends the next transfer of a packet. With `overrun` it is a whole word, even at the end of the
  // packet. With `wrong_last` its tlast is inverted.
  task packet_transfer(input overrun, input wrong_last, input [WIDTH-1:0] wrong);
    begin
      bytes = overrun || 8 * left > WIDTH ? WIDTH / 8 : left;
      s_axis_tkeep = ~({WIDTH/8{1'b1}} << bytes);
      s_axis_tlast = (bytes == left) ^ wrong_last;
      if (wrong_last || bytes > left) packet_errors = packet_errors + 1;
      transfer(8 * bytes, wrong);
      s_axis_tkeep = {WIDTH/8{1'b1}};
      for (left = left - bytes; left <= 0; left = left + length) begin
        length = length == LONGEST ? SHORTEST : length + 1;
        packets = packets + 1;
      end
    end
  endtask
