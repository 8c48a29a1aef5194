    // Begin again, and send packets with faults at random. The first packet always loses its tlast.
    reset;
    {sent, packets, packet_errors, error_pulses} = 0;
    length = SHORTEST;
    left = SHORTEST;
    begin : faulty_packets
      integer rng;
      reg loses_last;
      rng = 1;
      repeat (2 * CLEAN) begin
        loses_last = packets == 0 && 8 * left <= WIDTH;
        packet_transfer($random(rng) % 8 == 0, loses_last || $random(rng) % 8 == 0, NONE);
      end
      repeat (LATENCY) tick;
      if (error_count !== 0) fail("a packet error counted as wrong bits");
      if (error_pulses != packet_errors) fail("error missed a packet error");
      // If the packets are long, two of them have not ended yet, and the stored bits would run out
      // before they do. Only the packet errors matter from here on, so send any data.
      while (packets < 2) begin
        sent = 0;
        packet_transfer(0, packets == 0 && 8 * left <= WIDTH, NONE);
      end
      repeat (LATENCY) tick;
      if (packet_error_count !== saturating(packet_errors)) fail("wrong packet error count");
    end
