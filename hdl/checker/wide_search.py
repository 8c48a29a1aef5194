"""The wide checker's search, which derives a state of the gapless engine from received bits.

The engine writes the sequence as *edge symbols*, one for each pair of neighbouring bits. The n - 1
symbols of an n-bit window are its *edge string*, and a *necklace* is an edge string that no
rotation makes smaller. A period holds two *copies* of each necklace, arranged in *groups*, and the
engine can be started at any group. docs/positions.md describes that order, with the terms *parent*,
*child* and *waiting*. docs/internals/how-it-works.md defines *odd*, *even*, *special* and the *good
bit*.

The search has two steps, which `EngineTracker` in wide_tracking.py connects:

1. `WindowFinder` picks a window of the stream whose edge string is likely to be a necklace.
2. `NecklaceReader` confirms the necklace, and works out which group the window is in and which
   copies in that group are still to come.
"""

from math import ceil
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.gates.symbols import all_of, any_of, changes, is_good, named
from debruijn.hdl.wide.gapless.necklaces import resumption_layout
from debruijn.hdl.wide.gapless.plan import GaplessPlan
from debruijn.model.edgeform.edges import proper_divisors
from debruijn.model.parameters import LARGEST_RUNS_RULES, SPECIAL_RULES


def windows_compared(plan: GaplessPlan) -> int:
    """The number of consecutive windows among which the search looks for a necklace.

    Necklaces are normally n - 1 symbols apart. They can be up to two symbols further apart among
    *early copies*, which are the rotated second copies of special necklaces, at a group's start.
    """
    return plan.length + 2


def snapshot_edges(plan: GaplessPlan) -> int:
    """The number of edge symbols in a snapshot: enough for those windows, in whole words."""
    return plan.width * ceil((windows_compared(plan) + plan.length) / plan.width)


def snapshot_words(plan: GaplessPlan) -> int:
    """The number of words that fill a snapshot, which holds one more bit than it has edges."""
    return snapshot_edges(plan) // plan.width + 1


class WindowFinder(wiring.Component):
    """Takes a snapshot of the stream, and finds the smallest edge string in it that ends in 1.

    It slides along the first n + 1 windows of the snapshot, one window per clock. A window is n
    bits, and its edge string says for each pair of neighbouring bits whether the two differ.

    Attributes
    ----------
    word, arrived : In(width), In(1)
        A received word, and its valid flag.
    wanted : In(1)
        Requests a search.
    begins : Out(1)
        A search begins on this clock, because `wanted` is high and the snapshot is full. A word
        that arrives on this clock is the last one in the snapshot.
    found : Out(1)
        High for one clock, after n + 1 clocks of sliding. The results are then valid, and hold
        until the next search.
    least : Out(n - 1)
        The edge string of the chosen window.
    good_lead : Out(1)
        The first bit of the chosen window is the good bit.
    offset : Out(range(windows_compared))
        Where the chosen window starts in the snapshot.
    last_bit : Out(1)
        The last bit of the snapshot.
    """

    word: Signal
    arrived: Signal
    wanted: Signal
    begins: Signal
    found: Signal
    least: Signal
    good_lead: Signal
    offset: Signal
    last_bit: Signal

    def __init__(self, plan: GaplessPlan, rule: str) -> None:
        self._plan, self._rule = plan, rule
        super().__init__(
            {
                "word": In(plan.width),
                **{name: In(1) for name in ("arrived", "wanted")},
                **{name: Out(1) for name in ("begins", "found")},
                "least": Out(plan.length),
                "good_lead": Out(1),
                "offset": Out(range(windows_compared(plan))),
                "last_bit": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, length = self._plan, self._plan.length
        # The latest received bits, with the oldest in bit 0. A search shifts them down.
        bits = Signal(snapshot_edges(plan) + 1, name="snapshot", reset_less=True)
        # The words still needed to fill the snapshot.
        words_missing = Signal(range(snapshot_words(plan) + 1), init=snapshot_words(plan))
        sliding = Signal()  # A search is running.
        first_window = Signal()  # The search is at its first window.
        place = Signal.like(self.offset)  # Where the present window starts in the snapshot.
        # The search is at its last window.
        last_window = named(m, "last_window", place == windows_compared(plan) - 1)
        m.d.comb += self.begins.eq(self.wanted & (words_missing == 0))
        m.d.sync += [
            first_window.eq(self.begins),
            sliding.eq(self.begins | (sliding & ~last_window)),
            self.found.eq(last_window),
        ]

        with m.If(sliding):
            m.d.sync += [bits.eq(bits[1:]), words_missing.eq(words_missing.init)]
        with m.Elif(self.arrived):
            m.d.sync += [bits.eq(Cat(bits, self.word)[plan.width :])]
            m.d.sync += words_missing.eq(words_missing - (words_missing != 0))
        slides_on = named(m, "slides_on", sliding & ~last_window)
        with m.If(slides_on):
            m.d.sync += place.eq(place + 1)
        with m.Else():
            m.d.sync += place.eq(0)

        # The edge string of the present window.
        edges = named(m, "edges", changes(bits[:length] ^ bits[1 : length + 1], self._rule))
        # The present edge string beats the best so far. The order is lexicographic, except that a
        # string which ends in 1 beats one that ends in 0.
        smaller = named(
            m, "smaller", Cat(edges[::-1], ~edges[-1]) < Cat(self.least[::-1], ~self.least[-1])
        )
        with m.If(first_window | (sliding & smaller)):
            m.d.sync += [self.least.eq(edges), self.offset.eq(place)]
            m.d.sync += self.good_lead.eq(is_good(bits[0], self._rule))
        with m.If(first_window):
            m.d.sync += self.last_bit.eq(bits[-1])
        return m


class NecklaceReader(wiring.Component):
    """Works out the engine's state at a window, by running Duval's necklace test on its edges.

    The test reads one symbol per clock. At each symbol, the *candidate* is the string made of the
    earlier symbols, then a 0, then ones to the end. Where the symbol is a 1, a candidate that is an
    even necklace still has its second copy to come. At the last 0, the candidate is `edges` itself,
    and its kind (odd, even or special) says, with `good_lead`, which copy the window begins.

    Attributes
    ----------
    start : In(1)
        Starts the test.
    edges, good_lead : In(length), In(1)
        The window's edge string, and whether its first bit is the good bit. Both must be held
        from `start` on.
    failed : Out(1)
        Pulses if `edges` is not a necklace, or is all ones.
    done : Out(1)
        Pulses n clocks after `start`, unless the test has failed. The results are then valid.
    necklace : Out(length)
        The necklace at whose group the engine must start.
    resumption : Out(resumption_layout(length))
        The second copies that are waiting, and which parts of that group are still to come.
    lag : Out(range(length // 2 + 1))
        How many symbols into the window the rest of the group starts.
    """

    start: Signal
    edges: Signal
    good_lead: Signal
    failed: Signal
    done: Signal
    necklace: Signal
    resumption: Any
    lag: Signal

    def __init__(self, length: int, rule: str) -> None:
        self._length, self._rule = length, rule
        super().__init__(
            {
                "edges": In(length),
                **{name: In(1) for name in ("start", "good_lead")},
                **{name: Out(1) for name in ("failed", "done")},
                "necklace": Out(length),
                "resumption": Out(resumption_layout(length)),
                "lag": Out(range(length // 2 + 1)),
            }
        )
        self._reading = Signal(name="reading")  # The test is running.
        self._symbol = Signal(name="symbol")  # The current symbol.
        self._first_symbol = Signal(name="first_symbol")  # The current symbol is the first.
        # A thermometer code, with a 1 for each symbol after the current one.
        self._symbols_ahead = Signal(length - 1, name="symbols_ahead")
        # The length of the unit: the longest prefix so far that is a Lyndon word (a necklace that
        # is not a repetition). There is no unit yet at the first symbol.
        self._period = Signal(range(length + 1), name="period")
        # Repeating the unit would give a 0 at the current symbol.
        self._expect_zero = Signal(name="expect_zero")
        self._is_necklace = Signal(name="is_necklace")  # The current candidate is a necklace.
        self._odd = Signal(name="odd")  # The current candidate is odd.
        self._special = Signal(name="special")  # The current candidate is special.

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += self._first_symbol.eq(self.start)
        with m.If(self.start):
            m.d.sync += [self._reading.eq(1), self._symbols_ahead.eq(-1)]
        with m.Elif(self._reading):
            m.d.sync += self._symbols_ahead.eq(self._symbols_ahead[1:])
        self._judge_candidate(m)
        self._note_copies(m)
        return m

    def _judge_candidate(self, m: Module) -> None:
        """Run Duval's test, and say whether the current candidate is a necklace, odd or special."""
        length, rule, symbol, period = self._length, self._rule, self._symbol, self._period
        expected = Signal(length)  # the symbols that repeating the unit would give from here on
        count = Signal(range(length + 1), init=1)  # the symbols read, including this one
        divides = Signal()  # The period divides the length.
        single_zero = Signal(init=1)  # The symbols so far have the form 0 1..1.
        unit_single_zero = Signal()  # The unit has the form 0 1..1.
        odd_so_far = Signal()  # The symbols so far hold an odd number of changes.
        unit_odd = Signal()  # The unit holds an odd number of changes.

        now_odd = odd_so_far ^ changes(symbol, rule)
        # A symbol that is larger than expected makes the whole prefix the new unit.
        new_unit = named(m, "new_unit", (symbol & self._expect_zero) | self._first_symbol)
        with m.If(self._reading):
            m.d.sync += [expected.eq(expected[1:]), count.eq(count + 1), odd_so_far.eq(now_odd)]
            m.d.sync += single_zero.eq(single_zero & (symbol | self._first_symbol))
            with m.If(new_unit):
                m.d.sync += [
                    expected.eq(self.edges),
                    period.eq(count),
                    divides.eq(any_of(count == divisor for divisor in proper_divisors(length))),
                    unit_odd.eq(now_odd),
                    unit_single_zero.eq(single_zero),
                ]
        with m.If(self.start):
            m.d.sync += [count.eq(1), single_zero.eq(1), odd_so_far.eq(0), expected[0].eq(0)]

        zero_ahead = self._find_zero_ahead(m, expected, count, new_unit, unit_single_zero)
        # Whether the candidate's ending, 0 1..1, holds an odd number of changes.
        ending_odd: Value = count[0] ^ (length % 2) if rule in LARGEST_RUNS_RULES else Const(1)
        m.d.comb += [
            self._expect_zero.eq(~expected[0]),
            self._is_necklace.eq(self._expect_zero & (zero_ahead | divides)),
            self._odd.eq(Mux(zero_ahead, odd_so_far ^ ending_odd, unit_odd)),
        ]
        if rule in SPECIAL_RULES:
            copies = unit_single_zero & unit_odd & ~self._first_symbol
            m.d.comb += self._special.eq(copies & zero_ahead & ~self._odd)

    def _find_zero_ahead(
        self, m: Module, expected: Value, count: Value, new_unit: Value, unit_single_zero: Value
    ) -> Value:
        """Return whether repeating the unit would give another 0 before the end.

        That is certain if a whole period remains. Less than a period remains only in the second
        half, so only half of the expected symbols are examined. Both tests are made one clock
        early and registered, which shortens the path to `new_unit`.
        """
        length, half = self._length, self._length // 2
        # The symbols after the current one, minus the length of the unit.
        beyond_period = Signal(range(-length - 1, length))
        zero_in_period = Signal()  # A 0 is expected after the current symbol, within half a word.
        ahead_of_next = self._symbols_ahead[1:][:half]
        with m.If(new_unit):
            m.d.sync += beyond_period.eq(length - 1 - 2 * count)
            m.d.sync += zero_in_period.eq((~self.edges[1:][:half] & ahead_of_next).any())
        with m.Else():
            m.d.sync += beyond_period.eq(beyond_period - 1)
            m.d.sync += zero_in_period.eq((~expected[2:][:half] & ahead_of_next).any())
        period_remains = self._first_symbol | ~beyond_period[-1]
        # Repeating the unit would give another 0. If the unit is 0 1..1, a 0 within the last period
        # is one that has been set to 1 to form the parent, and does not count.
        return named(m, "zero_ahead", period_remains | (zero_in_period & ~unit_single_zero))

    def _note_copies(self, m: Module) -> None:
        """Step through the symbols, and build `necklace`, `resumption` and `lag`."""
        length, ring, resumption = self._length, self.necklace, self.resumption
        waiting = resumption.waiting
        ones_since_zero = Signal(length)  # A mask of the ones that have been read since the last 0.
        none_wait = Signal()  # No later candidate is waiting.
        early = Signal()  # The window begins in an early copy.

        ones_ahead = Signal()  # No 0 comes after the current symbol.
        ones_after_next = (ring[2:] | ~self._symbols_ahead[1:]).all()
        m.d.sync += ones_ahead.eq(Mux(self.start, self.edges[1:].all(), ones_after_next))
        at_last_zero = named(m, "at_last_zero", ~ring[0] & ones_ahead)
        # The window begins the second copy of its necklace.
        second_copy = named(m, "second_copy", at_last_zero & ~self.good_lead)
        # The second copy of an even necklace is in the group of its parent, so set the last 0.
        m.d.comb += self._symbol.eq(ring[0] | (second_copy & ~self._odd))
        # The candidate's second copy is still to come.
        waits = named(
            m, "waits", self._symbol & self._is_necklace & ~self._odd & ~self._special & ~none_wait
        )
        zero_allowed = Mux(at_last_zero, self._is_necklace, self._expect_zero)
        # This symbol fails the test.
        not_necklace = named(m, "not_necklace", Mux(ring[0], self._first_symbol, ~zero_allowed))
        m.d.sync += [self.failed.eq(0), self.done.eq(0)]

        with m.If(self.start):
            m.d.sync += [ring.eq(self.edges), resumption.first_kept.eq(1)]
            m.d.sync += Cat(none_wait, early, self.lag).eq(0)
        with m.Elif(self._reading):
            m.d.sync += [
                ring.eq(Cat(ring[1:], self._symbol)),
                waiting.eq(Cat(waiting[1:], waits)),
                ones_since_zero.eq(Mux(self._symbol, Cat(ones_since_zero[1:], 1), 0)),
                self._reading.eq(self._symbols_ahead[0] & ~not_necklace),
                self.failed.eq(not_necklace),
                self.done.eq(~self._symbols_ahead[0] & ~not_necklace),
            ]
            with m.If(second_copy & self._special):
                # The window begins with the last unit of an early copy, so resume after that unit.
                m.d.sync += [early.eq(1), self.lag.eq(self._period)]
            with m.Elif(second_copy):
                # The children of an odd necklace come before its second copy. At the first
                # symbol, the necklace is 0 1..1, which is the only child of all ones.
                m.d.sync += none_wait.eq(self._odd | self._first_symbol)
                m.d.sync += resumption.first_kept.eq(0)
                with m.If(~self._odd):
                    # The parent's smaller children have already had their second copies.
                    m.d.sync += waiting[:-1].eq(waiting[1:] & ~ones_since_zero[1:])

        # Early copies come in order of decreasing unit length, so those with a shorter unit than
        # this one are still to come.
        for unit in range(1, length // 2 + 1):
            shorter_unit = all_of(self.edges[1 : unit + 1])
            m.d.comb += resumption.early_kept[length - unit].eq(early & shorter_unit)
