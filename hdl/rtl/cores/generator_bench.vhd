-- Self-checking test bench for the entity made by:
--   @command
-- It prints PASS, or stops with FAIL and an error status:
--   ghdl -a @name.vhd @{name}_tb.vhd && ghdl -r @{name}_tb

library ieee;
use ieee.std_logic_1164.all;
use std.textio.all;

entity @{name}_tb is
end entity;

architecture bench of @{name}_tb is
  constant ORDER : positive := @order;
  constant WIDTH : positive := @width;
  constant TRANSFERS : positive := @transfers;
  constant TOTAL : positive := @total;  -- the bits in all those transfers
  constant TIMEOUT : natural := @timeout;  -- the most clocks for which tvalid may stay low
  constant LOAD_CLOCKS : natural := @load_clocks;  -- the same, after a load
  constant INVERT : std_logic := '@invert';
  constant MSB_FIRST : boolean := @msb_first = 1;
  constant STEADY : boolean := @steady = 1;  -- tvalid must stay high once it has risen
  constant PACKET : natural := @packet;  -- transfers in a packet; 0 without --packet
  constant SHORTEST : natural := @shortest;  -- bytes in the shortest packet; 0 without --packet-bytes
  constant LONGEST : natural := @longest;
  -- These say which optional ports the core has.
  constant SHOWS_WINDOW : boolean := @shows_window = 1;
  constant LOADS : boolean := @loads = 1;
  constant RECOVERS : boolean := @recovers = 1;
  constant INJECTS : boolean := @injects = 1;
  -- The expected sequence from the golden model, with the earliest bit in bit 0.
@bits
  -- For each transfer, whether it holds the last bit of a period. Packets take no notice of this.
@lasts

  signal clk, resetting, m_axis_tready, load, inject : std_logic := '0';
  signal @reset, m_axis_tvalid, m_axis_tlast, fault : std_logic;
  signal m_axis_tdata : std_logic_vector(WIDTH - 1 downto 0);
  signal m_axis_tkeep : std_logic_vector((WIDTH - 1) / 8 downto 0);
  signal window, load_window : std_logic_vector(ORDER - 1 downto 0) := (others => '0');
begin
  @reset <= @reset_level;

  core : entity work.@name port map (
@connections
  );

  process
    variable taken : natural := 0;  -- the index of the next transfer
    variable position, size : natural := 0;  -- the index in BITS of its first bit, and its bits
    variable length, unsent : natural := 0;  -- with --packet-bytes, this packet's bytes, and the rest
    variable waited, allowed : natural := 0;  -- the clocks with tvalid low, and their limit
    variable pending_flips : natural := 0;  -- inject pulses, two or more clocks old, not yet used
    variable in_packet : positive := 1;  -- the number of the next transfer within its packet
    variable random : natural := 1;
    variable stalled, pulse, last_pulse, flipped : boolean := false;
    variable expected_window : std_logic_vector(ORDER - 1 downto 0);
    variable expected_data : std_logic_vector(WIDTH - 1 downto 0);
    variable expected_keep : std_logic_vector(m_axis_tkeep'range);
    variable expected_last : boolean;
    variable message : line;

    function level(value : boolean) return std_logic is
    begin
      if value then return '1'; else return '0'; end if;
    end function;

    procedure require(holds : boolean; cause : string) is
    begin
      assert holds report "FAIL: " & cause & " at transfer " & integer'image(taken)
        severity failure;
    end procedure;

    -- Sets size and the expected values for the next transfer.
    procedure find_expected is
    begin
      size := WIDTH;
      if SHORTEST /= 0 then
        expected_last := 8 * unsent <= WIDTH;
        if expected_last then size := 8 * unsent; end if;
      else
        expected_last := (PACKET = 0 and LASTS(taken) = '1') or in_packet = PACKET;
      end if;
      for lane in expected_keep'range loop
        expected_keep(lane) := level(8 * lane < size);
      end loop;
      for index in 0 to ORDER - 1 loop
        expected_window(ORDER - 1 - index) := BITS(position + index);
      end loop;
      expected_data := (others => '0');
      for index in 0 to size - 1 loop
        if MSB_FIRST then
          expected_data(WIDTH - 1 - index) := BITS(position + index) xor INVERT;
        else
          expected_data(index) := BITS(position + index) xor INVERT;
        end if;
      end loop;
      expected_data(0) := expected_data(0) xor level(flipped);
    end procedure;

    -- One cycle of clk. It ends with clk low, so the inputs never change on a rising edge.
    procedure tick is
    begin
      wait for 4 ns;
      clk <= '1';
      wait for 5 ns;
      clk <= '0';
    end procedure;

    -- One clock, which also keeps count of the inject pulses.
    procedure advance is
    begin
      inject <= level(pulse);
      tick;
      if last_pulse then pending_flips := pending_flips + 1; end if;
      last_pulse := pulse;
      pulse := false;
    end procedure;

    -- Moves on from a transfer that has been taken to the next one.
    procedure count_transfer is
    begin
      taken := taken + 1;
      position := position + size;
      if expected_last then
        if length = LONGEST then length := SHORTEST; else length := length + 1; end if;
        unsent := length;
        in_packet := 1;
      else
        if SHORTEST /= 0 then unsent := unsent - size / 8; end if;
        in_packet := in_packet + 1;
      end if;
      if flipped then pending_flips := pending_flips - 1; end if;
    end procedure;

    -- Checks the outputs on every clock, up to transfer number `stop`. If `stalls` is set, tready
    -- is lowered at random, and a core with the inject port gets random pulses.
    procedure follow(stop : natural; stalls : boolean) is
      variable ready : boolean;
    begin
      while taken < stop loop
        random := (75 * random + 74) mod 65537;
        ready := not stalls or random mod 3 /= 0;
        m_axis_tready <= level(ready);
        pulse := INJECTS and stalls and pending_flips < 4 and random mod 5 = 0;
        wait for 1 ns;
        require(not RECOVERS or fault = '0', "fault rose with no upset");
        if m_axis_tvalid = '1' then
          if not stalled then flipped := pending_flips /= 0; end if;
          find_expected;
          require(m_axis_tdata = expected_data, "wrong data");
          require(m_axis_tlast = level(expected_last), "wrong tlast");
          require(SHORTEST = 0 or m_axis_tkeep = expected_keep, "wrong tkeep");
          require(not SHOWS_WINDOW or window = expected_window, "wrong window");
          if ready then
            count_transfer;
          end if;
          waited := 0;
          if STEADY then allowed := 0; else allowed := TIMEOUT; end if;
        else
          require(m_axis_tvalid = '0', "tvalid is unknown");
          require(not stalled, "tvalid fell during a stall");
          require(waited < allowed, "tvalid is low for too long");
          waited := waited + 1;
        end if;
        stalled := m_axis_tvalid = '1' and not ready;
        advance;
      end loop;
    end procedure;

    -- After a reset or a load, tvalid may stay low for up to `clocks` clocks.
    procedure begin_stream(clocks : natural) is
    begin
      allowed := clocks;
      waited := 0;
      stalled := false;
    end procedure;

    procedure restart is
    begin
      resetting <= '1';
      tick;
      resetting <= '0';
      require(m_axis_tvalid = '0', "tvalid is not low in reset");
      taken := 0;
      position := 0;
      in_packet := 1;
      length := SHORTEST;
      unsent := SHORTEST;
      begin_stream(TIMEOUT);
    end procedure;

    procedure load_once is
    begin
      load <= '1';
      advance;
      load <= '0';
      load_window <= (others => '0');
    end procedure;
  begin
    restart;
    -- Stop after an odd number of transfers, which is inside the period. A reset that failed to
    -- return to the seed then gives wrong data.
    follow(TRANSFERS / 4 * 2 + 1, false);
    restart;
    follow(TRANSFERS, true);
    if LOADS then
      -- Load twice. In an engine that takes time to load, the second load interrupts the first.
      m_axis_tready <= '0';
      load_once;
      for clock in 1 to ORDER loop advance; end loop;
      taken := TRANSFERS / 3;
      position := taken;
      find_expected;
      load_window <= expected_window;
      load_once;
      begin_stream(LOAD_CLOCKS);
      follow(TRANSFERS * 2 / 3, true);
    end if;
    write(message, "PASS: " & integer'image(TOTAL) & " bits");
    writeline(output, message);
    wait;
  end process;
end architecture;
