"""The logic of the incremental representative tester, in seven parts.

incremental.py says which question the tester answers, by which steps, and why Theorems A and B of
docs/proofs.md allow that. Start here with `Decision`, at the end: it computes `join` from flags
that the other parts work out a clock ahead. The comments use these terms:

- The *block* is the edge symbols written since the last boundary. It is complete at m = n - 1
  symbols, which are numbered from 0. The *current* symbol is the one being written.
- The *unit* is the block's longest prefix that is a Lyndon word, or 0 if the block is empty. The
  *expected* symbols are the unit repeated to length m. The block is always a prefix of them.
- The *candidate* is the block, a 0, and ones up to m symbols. No other string can cause a join.
- The *lead* is the bit of the sequence just before the block.
- The *tail* is the place of the last 0 in the previous block. No join comes before the tail.
- A complete block may be *periodic*: two or more copies of its unit. Only the first copy then
  counts as finished, so the tester *steps back* by one unit and carries on with the same block.

hdl/gates/symbols.py defines edge symbols, *odd*, the *good bit* and *special* strings. A port's
name means the same signal in every part, and hdl/gates/parts.py connects the ports by name.
"""

from collections.abc import Mapping
from typing import Any, get_type_hints

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring

from debruijn.hdl.gates.counting import LfsrCount
from debruijn.hdl.gates.parts import Input, Output, Register, annotated_ports
from debruijn.hdl.gates.symbols import any_of, changes, choose, edges_of, is_good, named
from debruijn.model.edgeform.edges import proper_divisors
from debruijn.model.parameters import LARGEST_RUNS_RULES, SPECIAL_RULES


class IncrementalPart(wiring.Component):
    """The base of the parts, which makes their ports from their annotations.

    `state` holds the reset values of the registers that do not reset to 0.
    """

    def __init__(self, order: int, rule: str, state: Mapping[str, int]) -> None:
        self.rule, self.length = rule, order - 1
        self.count = LfsrCount(self.length - 1)
        # These are the lengths, other than 1, that the unit of a periodic block can have.
        self.periods = proper_divisors(self.length)[1:]
        half = (self.length - 1) // 2
        widths = {
            "window": order,
            "reach": half,
            "opening": half,
            "zeros": half - 1,
            "unit_at_least": len(self.periods),
            "trailing_ones": self.count.width,
            "tail_timer": self.count.width,
        }
        super().__init__(annotated_ports(type(self), widths, state))

    @classmethod
    def register_names(cls) -> list[str]:
        kinds = get_type_hints(cls, include_extras=True)
        return [name for name, kind in kinds.items() if kind == Register]


class Place(IncrementalPart):
    """Tracks where in the block the current symbol stands.

    `reach` is a thermometer code of the distance to the nearer end of the block. It grows during
    the first half and shrinks during the second, so it needs only m / 2 bits.
    """

    symbol: Input
    ends: Input
    repeats: Input
    restart: Input
    divides: Input
    unit_at_least: Input
    unit_even_length: Input

    first: Register  # The current block of edge symbols is still empty.
    last: Register  # The block has m - 1 symbols, so the current one completes it.
    first_half: Register  # The block has fewer than m // 2 symbols.
    odd_remaining: Register  # An odd number of symbols will follow the current one.
    reach: Register  # It has a 1 for each symbol between the current one and the nearer end.

    def _reach_of_last_unit(self, steps_back: Value) -> Value:
        """Return the reach after a step back if `steps_back` is high, and otherwise 0."""
        bits: list[Value] = []
        for index, period in enumerate(self.periods):
            bits += [steps_back & self.unit_at_least[index]] * (period - 1 - len(bits))
        return Cat(bits)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        reach, length = self.reach, self.length
        # This last symbol may complete a periodic block, which makes the tester step back.
        steps_back = named(m, "steps_back", self.last & self.divides)
        # A first symbol of 1 is a whole block by itself, so the reach stays 0 after it.
        grown = Cat(~(self.first & self.symbol), reach[:-1])
        shrunk = Cat(reach[1:], Const(0, 1))
        odd_after_repeat = self.unit_even_length if length % 2 == 0 else Const(0)
        moved_reach = choose(self.first_half, grown, shrunk)
        one_before_last = ~self.first_half & reach[0] & ~reach[1]
        # Only the unit 0 ends with a 0. Stepping back by that unit returns to the last symbol.
        steps_back_by_one = steps_back & ~self.symbol
        m.d.sync += [
            reach.eq(moved_reach | self._reach_of_last_unit(steps_back)),
            self.first.eq(self.ends),
            self.first_half.eq(self.ends | (self.first_half & ~reach[length // 2 - 2])),
            self.last.eq(one_before_last | steps_back_by_one),
            self.odd_remaining.eq(
                choose(
                    self.ends,
                    Const((length - 1) % 2, 1),
                    choose(self.repeats, odd_after_repeat, ~self.odd_remaining),
                )
            ),
        ]
        with m.If(self.restart):
            m.d.sync += [reach.eq(0), self.last.eq(0)]
        return m


class Opening(IncrementalPart):
    """Stores the first half of the block, which is all that Duval's test ever reads back.

    Both outputs hold old values while the block is empty.
    """

    symbol: Input
    first_half: Input
    reach: Input

    opening: Register  # It holds symbols 1 to m // 2 - 1, with zeros for those not yet written.
    zero_in_opening: Output  # The block has a 0 from symbol 2 up to, but not at, the reach.

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        reach, opening = self.reach, self.opening
        written = Cat(reach[1:], Const(0, 1))
        current_place = named(m, "current_place", ~written & reach)
        with m.If(self.first_half):
            m.d.sync += opening.eq(
                (written & opening) | (current_place & self.symbol.replicate(len(reach)))
            )
        m.d.comb += self.zero_in_opening.eq((reach[2:] & ~opening[1:-1]).any())
        return m


class Expectation(IncrementalPart):
    """Works out the expected symbols: those that repeating the unit would write, now and later.

    They come from a shift register, `zeros`, which is reloaded from `opening` where a copy of the
    unit starts. A reload covers as many symbols as the reach. In the first half of the block it
    therefore ends on the 0 that starts another copy of the unit, and the next reload comes there.
    So there is no need for a counter of the unit's length.
    """

    new_unit: Input
    ends: Input
    repeats: Input
    restart: Input
    last: Input
    first_half: Input
    reach: Input
    opening: Input
    zero_in_opening: Input
    unit_single_zero: Input
    unit_late_zero: Input

    expect_zero: Register  # The current symbol is expected to be 0.
    zero_ahead: Register  # A later symbol of this block is expected to be 0.
    reload: Register  # A unit or block has just ended, or the last reload has run out.
    late_zero: Register  # During a reload: the loaded symbols have a 0 beyond the next one.
    zeros: Register  # Between reloads: it has a 1 for each loaded symbol that is expected to be 0.
    runs_out: Register  # Between reloads: the last reload was in the first half, so one follows.

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        reach, opening, reload = self.reach, self.opening, self.reload

        # Each bit is 1 where one of the next symbols is expected to be 0.
        upcoming = named(
            m, "upcoming", choose(reload, reach & ~opening, Cat(self.zeros, Const(0, 1)))
        )
        later_zero = named(m, "later_zero", choose(reload, self.late_zero, self.zeros[1:].any()))
        runs_out = named(m, "will_run_out", choose(reload, self.first_half, self.runs_out))
        next_reload = named(m, "next_reload", self.new_unit | self.last | (runs_out & ~later_zero))
        # The next symbol will be in the first half too.
        stays_first_half = named(m, "stays_first_half", self.first_half & ~reach[-1])
        late_zero = (stays_first_half & reach[0]) | self.zero_in_opening
        # A reload on the next clock would hold a 0.
        zero_in_reach = named(
            m, "zero_in_reach", stays_first_half | (reach[1] & ~opening[0]) | self.zero_in_opening
        )
        zero_ahead = choose(self.new_unit, zero_in_reach, later_zero | (runs_out & zero_in_reach))
        if self.periods:
            # After a step back, the symbols still to come are one whole unit.
            zero_ahead |= self.repeats & ~self.unit_single_zero
            late_zero |= self.repeats & self.unit_late_zero
        m.d.sync += [
            self.zeros.eq(upcoming[1:]),
            self.runs_out.eq(runs_out),
            reload.eq(next_reload),
            self.expect_zero.eq(next_reload | upcoming[0]),
            self.late_zero.eq(late_zero),
            self.zero_ahead.eq(zero_ahead | self.ends),
        ]
        with m.If(self.restart):
            m.d.sync += [reload.eq(1), self.expect_zero.eq(1), self.late_zero.eq(0)]
        return m


class Unit(IncrementalPart):
    """Remembers what the decision needs to know about the unit, and about the lead.

    All the registers but `good_lead` hold old values while the block is empty.
    """

    window: Input
    symbol: Input
    new_unit: Input
    ends: Input
    repeats: Input
    first: Input
    first_half: Input
    odd_remaining: Input
    reach: Input
    zero_in_opening: Input
    single_zero: Input

    good_lead: Register  # The lead is the rule's good bit.
    divides: Register  # Two or more copies of the unit make exactly m symbols.
    unit_odd: Register  # The unit holds an odd number of changes.
    unit_even_length: Register  # The unit has an even number of symbols.
    unit_single_zero: Register  # The unit is 01..1.
    unit_at_least: Register  # If `divides`: bit k says that the unit is at least `periods[k]` long.
    unit_late_zero: Register  # If `divides`: the unit has a 0 beyond symbol 1.

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # In the first half, bit k says that at least k symbols are written.
        written = Cat(Const(1), self.reach, Const(0, 1))
        new_bit_good = named(
            m, "new_bit_good", is_good(self.window[0] ^ changes(self.symbol, self.rule), self.rule)
        )
        divides = self.first_half & any_of(
            written[period - 1] & ~written[period] for period in (1, *self.periods)
        )
        # When the block becomes the new unit, the flags take their values from the block.
        renews = named(m, "renews", self.new_unit | self.first)
        for flag, value in (
            (self.divides, divides),
            (self.unit_at_least, Cat(written[period - 1] for period in self.periods)),
            (self.unit_odd, self.good_lead ^ new_bit_good),
            (self.unit_even_length, self.odd_remaining ^ ((self.length - 1) % 2)),
            (self.unit_single_zero, self.single_zero),
            (self.unit_late_zero, self.zero_in_opening),
        ):
            m.d.sync += flag.eq(choose(renews, value, flag))
        # A step back moves the lead on by one unit, and an odd unit inverts it.
        next_lead = self.good_lead ^ (self.repeats & self.unit_odd)
        m.d.sync += self.good_lead.eq(choose(self.ends, new_bit_good, next_lead))
        return m


class Pattern(IncrementalPart):
    """Tracks whether the block may become a special string, rotated or not.

    Under a rule with no special strings, only `single_zero` is ever high.
    """

    symbol: Input
    new_unit: Input
    ends: Input
    repeats: Input
    first: Input
    odd_remaining: Input
    zero_ahead: Input
    unit_single_zero: Input
    unit_at_least: Input

    single_zero: Register  # The block has no 0 beyond its first symbol.
    special: Register  # The block is not empty, and its unit is an odd 01..1.
    # The last symbol made a new unit, and the block may now become a rotated special string. It is
    # either 01..1, or copies of an odd 01..1 and then more ones, with room left for another copy.
    rotated_special: Register

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        single = self.ends | (self.single_zero & (self.first | self.symbol))
        if self.length % 2 == 0:
            # After a step back in a block of two units, the block is one unit.
            single |= self.repeats & self.unit_single_zero & self.unit_at_least[-1]
        m.d.sync += self.single_zero.eq(single)
        if self.rule not in SPECIAL_RULES:
            return m
        unit_fits: Value = self.single_zero
        if self.rule in LARGEST_RUNS_RULES:
            # These rules write a change as 1, so 01..1 is odd when its length is even.
            unit_fits &= self.odd_remaining ^ ((self.length - 1) % 2)
        copies = (self.special | self.rotated_special) & self.zero_ahead
        m.d.sync += [
            self.special.eq(
                ~self.ends & choose(self.new_unit | self.first, unit_fits, self.special)
            ),
            self.rotated_special.eq(self.new_unit & ~self.ends & (self.single_zero | copies)),
        ]
        return m


class Tail(IncrementalPart):
    """Tracks whether the block has reached the tail, since no join comes earlier.

    The last 0 of the previous block leaves the window m clocks after it was written, so a timer can
    tell when. Both counters are LFSRs.
    """

    symbol: Input
    leaving: Input
    restart: Input
    last: Input
    expect_zero: Input
    zero_ahead: Input
    single_zero: Input

    trailing_ones: Register  # It counts the ones that end the edge string, if that has a 0.
    tail_timer: Register  # Until `past_tail`: it counts the symbols written since that last 0.
    past_tail: Register  # The block has reached the tail or, after a step back, has passed it.

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        count = self.count
        ones = count.after(self.trailing_ones) & self.symbol.replicate(count.width)
        ones = named(m, "ones_so_far", ones)
        at_tail = named(m, "at_tail", self.expect_zero & ~self.zero_ahead & ~self.leaving)
        passed = named(
            m, "passed", self.past_tail | at_tail | (self.tail_timer == count.code(self.length - 2))
        )
        m.d.sync += [
            self.trailing_ones.eq(ones),
            self.tail_timer.eq(
                choose(self.last | self.restart, ones, count.after(self.tail_timer))
            ),
            self.past_tail.eq(
                ~self.restart & choose(self.last, self.single_zero & self.symbol, passed)
            ),
        ]
        return m


class Decision(IncrementalPart):
    """Computes `join` from the other parts' flags, and says what the resulting symbol does.

    Duval's test classifies the candidate. Where a 1 is expected, the candidate is no necklace.
    Where a 0 is expected and another 0 lies ahead, it is a Lyndon word. Where a 0 is expected and
    none lies ahead, it is a necklace only if it is periodic.
    """

    window: Input
    follow: Input
    given_join: Input
    restart: Input
    first: Input
    last: Input
    odd_remaining: Input
    expect_zero: Input
    zero_ahead: Input
    divides: Input
    unit_odd: Input
    good_lead: Input
    special: Input
    rotated_special: Input
    past_tail: Input

    leaving: Register  # The oldest edge symbol of the window. A join inverts it as it leaves.
    join: Output  # The rule inverts the feedback of this window.
    symbol: Output  # This is the current symbol.
    new_unit: Output  # A 1 is written where 0 is expected, so the whole block is the new unit.
    repeats: Output  # The current symbol completes a periodic block, so the tester steps back.
    ends: Output  # The current symbol completes any other block, or is the block 1 by itself.
    # This rises only after a load, if a restart took a special necklace for a block although the
    # lead is not the good bit. That copy of the necklace is really written rotated.
    misplaced: Output

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rule, good = self.rule, self.good_lead
        largest = rule in LARGEST_RUNS_RULES
        # This says whether the candidate's window would end with the good bit.
        closes_good = named(
            m, "closes_good", is_good(self.window[0] ^ (self.odd_remaining if largest else 1), rule)
        )
        # A necklace joins if the lead is the good bit, or if it is even and not special. Where the
        # lead is not the good bit, the candidate is even if its last bit is not good either.
        lyndon_joins = good | (~closes_good & ~self.special)
        if not largest:
            lyndon_joins |= self.first  # The candidate is 01..1, so w2 to wn are all equal.
        # A special string joins before its rotation, so here it appears with a unit at the end.
        rotated_special_joins = self.rotated_special & good & closes_good
        if largest:
            rotated_special_joins &= self.odd_remaining
        last_zero_joins = (self.divides & (good | ~self.unit_odd)) | rotated_special_joins

        # With no 0 ahead, a 0 that leaves is the tail. That test is needed after a step back, when
        # `past_tail` rises a clock late.
        accepted = Signal()  # The candidate makes a join, provided that a 0 is expected.
        m.d.comb += accepted.eq(
            choose(
                self.zero_ahead,
                self.past_tail & named(m, "lyndon_joins", lyndon_joins),
                (self.past_tail | ~self.leaving) & named(m, "last_zero_joins", last_zero_joins),
            )
        )
        # `symbol` is `leaving`, inverted by `join` or by `given_join`. It is written out in full so
        # that `accepted`, which is the slowest signal, passes through as little logic as possible.
        unjoined = self.leaving ^ (self.follow & self.given_join)
        at_lyndon_tail = self.expect_zero & self.zero_ahead & self.past_tail & ~self.leaving
        m.d.comb += [
            self.join.eq(self.expect_zero & accepted),
            self.symbol.eq(unjoined ^ (self.expect_zero & ~self.follow & accepted)),
            self.new_unit.eq(self.expect_zero & self.symbol),
            self.repeats.eq(self.last & self.divides & ~self.new_unit),
            self.ends.eq((self.last & ~self.repeats) | (self.first & self.symbol) | self.restart),
            self.misplaced.eq(at_lyndon_tail & self.special & ~good & ~closes_good),
        ]
        m.d.sync += self.leaving.eq(edges_of(self.window, rule)[1])
        return m
