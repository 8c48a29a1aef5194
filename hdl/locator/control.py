"""The locator's control: its state machine, and the choice of which strings to test and count.

`Sequencer` steps through the rows and phases, and does the handshakes. `Cases` decides which case
of Theorem D in docs/proofs.md applies to the window. `Candidate` forms the string that each row
tests. Ports with the same name are connected, and each is described at the part that drives it. The
package's docstring (__init__.py) defines *row*, *base*, *candidate* and the other terms.
"""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from debruijn.hdl.gates.parts import Input, Output, Register
from debruijn.hdl.gates.symbols import named
from debruijn.hdl.locator.datapath import LocatorPart
from debruijn.model.parameters import LARGEST_RUNS_RULES

# The states of a row other than `moving`: `priming`, `draining`, `judging` and `stepping`.
CLOCKS_BETWEEN_ROWS = 4


class Sequencer(LocatorPart):
    """The locator's state machine. Each row takes m + 4 clocks, where m is n - 1.

    Exactly one of these states is high on each clock:

    - `idle`: the core waits for a window. Next is `priming`, if `window_valid`.
    - `priming`: the flags of the previous row are cleared. Next is `moving`.
    - `moving`: the symbol at `column` leaves the ring. Next is `draining`, after m clocks.
    - `draining`: the necklace test takes the last symbol. Next is `judging`.
    - `judging`: the test's outputs cover the whole string. Next is `done` if `totalling`, and
      otherwise `stepping`.
    - `stepping`: the phase may change. Next is `priming`.
    - `done`: the position is on offer. Next is `idle`, if `position_ready`.

    The phase says what the current row is for:

    - `searching` gives way to `summing`, on `stepping` with `search_over`.
    - `summing` gives way to `totalling`, on `stepping` with `last_row`.
    - `totalling` gives way to `searching`, on `idle`.

    Each state has a flip-flop of its own, so the handshake outputs and the controls of the other
    parts need no decoding.

    Notes
    -----
    `m.FSM` would encode the states in binary.
    """

    window_valid: Input
    position_ready: Input
    search_over: Input

    idle: Register  # state: the core waits for a window
    priming: Register  # state: the flags of the previous row are cleared
    moving: Register  # state: the symbol at `column` leaves the ring
    draining: Register  # state: the necklace test takes the last symbol
    judging: Register  # state: the test's outputs cover the whole string
    stepping: Register  # state: the phase may change
    done: Register  # state: the position is on offer

    searching: Register  # phase: the ring is rotated until it holds a necklace
    summing: Register  # phase: each row tests one candidate and computes one term
    totalling: Register  # phase: the last term is added to the remainder

    column: Register  # while `moving`: the place, from 0, of the symbol that leaves the ring
    first_column: Register  # high on the first clock of `moving`
    row: Register  # 0 while searching; while summing, it increments after each `judging`
    last_row: Register  # `row` was m on the previous clock
    address: Register  # of a term: row - 1 - column while `moving`; row in `priming` and `judging`

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # The last symbol of the row leaves the ring.
        last_column = named(m, "last_column", self.moving & (self.column == self.length - 1))
        m.d.sync += [
            self.idle.eq((self.idle & ~self.window_valid) | (self.done & self.position_ready)),
            self.done.eq((self.judging & self.totalling) | (self.done & ~self.position_ready)),
            self.priming.eq((self.idle & self.window_valid) | self.stepping),
            self.moving.eq(self.priming | (self.moving & ~last_column)),
            self.first_column.eq(self.priming),
            self.draining.eq(last_column),
            self.judging.eq(self.draining),
            self.stepping.eq(self.judging & ~self.totalling),
            self.column.eq(Mux(self.moving, self.column + 1, 0)),
            self.last_row.eq(self.row == self.length),
            self.address.eq(Mux(self.priming | self.moving, self.address - 1, self.row)),
        ]
        with m.If(self.idle):
            m.d.sync += [self.searching.eq(1), self.totalling.eq(0), self.row.eq(0)]
        with m.Elif(self.judging & self.summing):
            m.d.sync += self.row.eq(self.row + 1)
        with m.If(self.stepping):
            m.d.sync += [
                self.searching.eq(self.searching & ~self.search_over),
                self.summing.eq(Mux(self.searching, self.search_over, ~self.last_row)),
                self.totalling.eq(self.last_row),
            ]
        return m


class Cases(LocatorPart):
    """Decides which case of Theorem D applies, and so what the base is and which candidates count.

    The period holds two copies of each necklace. The window leads to the first copy if `good_lead`
    is high, and otherwise to the second. The cases, numbered as in the theorem's table, are:

    - Case 1, if `before_first_copy`: the base is the symbols not rotated, continued periodically.
    - Case 2, otherwise if `good_lead`: the base is the necklace.
    - Case 5, if `special`: the base is the necklace's parent.
    - Case 4, otherwise if `waiting_copy`: the base is the necklace's parent.
    - Case 3, if none of these holds: the necklace is odd, and is the base.

    A candidate is *due* if its second copy comes after the window, supposing that the candidate is
    an even necklace. `Remainder` checks that it is one, and adds up the lengths of the due
    candidates.
    """

    searching: Input
    judging: Input
    good_lead: Input
    rotated_a_zero: Input
    place_was_rotated: Input
    necklace_symbol: Input
    later_zero: Input
    later_zeros: Input
    short_unit: Input
    unit_odd: Input
    ruled_out: Input
    padded: Input

    # These three are set when the search ends.
    before_first_copy: Register  # the window comes no later than the necklace's first copy
    waiting_copy: Register  # the window belongs to the second copy of an even necklace
    special: Register  # as `waiting_copy`, and the necklace is special

    base_symbol: Register  # from `stepping` on: the base's symbol at the place of the row just done
    plain_due: Register  # while `judging`: the candidate is due, if it is not special
    special_due: Register  # while `judging`: the candidate is due, if it is special
    # From row 1 on: the base is 0 1..1, and the window is past its first copy. Under `opposite` and
    # `lc2`, the window is then also past one copy of all ones, which is e = -1 in the theorem.
    ones_passed: Register

    def _due(self, m: Module, *, plain: Value, special: Value) -> None:
        m.d.sync += [self.plain_due.eq(plain), self.special_due.eq(special)]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        symbol, later_zero, rotated = self.necklace_symbol, self.later_zero, self.place_was_rotated
        # The value for `waiting_copy` at the end of the search. While searching,
        # `place_was_rotated` is high only for all ones, whose every symbol was rotated.
        waiting_copy = named(m, "finds_waiting_copy", ~self.good_lead & ~self.unit_odd & ~rotated)
        with m.If(self.searching & self.judging):
            m.d.sync += [
                self.before_first_copy.eq(self.good_lead & ~self.rotated_a_zero & ~rotated),
                self.waiting_copy.eq(waiting_copy),
                self.special.eq(waiting_copy & self.padded),
                self.ones_passed.eq(~self.good_lead & ~(waiting_copy & self.padded)),
            ]
        with m.Elif(Mux(self.waiting_copy, self.later_zeros, later_zero)):
            m.d.sync += self.ones_passed.eq(0)

        # The candidate is a child of an ancestor of the necklace.
        from_above = named(m, "from_above", symbol & later_zero)
        child = named(m, "child", symbol & ~later_zero)  # The candidate is a child of the necklace.
        itself = named(m, "itself", ~symbol & ~later_zero)  # The candidate is the necklace.
        child_kept = named(m, "child_kept", child & ~rotated)
        above_parent = named(m, "above_parent", symbol & self.later_zeros)
        at_parent = named(m, "at_parent", child | (itself & ~self.rotated_a_zero))
        above_or_itself = named(m, "above_or_itself", from_above | itself)
        # These branches are the cases 1, 2, 5, 4 and 3, in that order.
        with m.If(self.before_first_copy):
            special_child_kept = child_kept & self.short_unit
            self._due(m, plain=from_above | child_kept, special=from_above | special_child_kept)
        with m.Elif(self.good_lead):
            self._due(m, plain=above_or_itself, special=above_or_itself)
        with m.Elif(self.special):
            self._due(m, plain=symbol, special=from_above)
        with m.Elif(self.waiting_copy):
            self._due(m, plain=above_parent | at_parent, special=above_parent)
        with m.Else():
            self._due(m, plain=from_above | (child & rotated), special=from_above)

        # In case 1, the base continues by repeating its unit. The necklace test rules out the
        # candidate's 0 exactly where that repetition gives a 1. In cases 4 and 5, the base is the
        # parent: the necklace with its last 0 set to 1.
        repeats_unit = self.before_first_copy & rotated
        symbol_or_set = symbol | (self.waiting_copy & itself)
        with m.If(self.judging):
            m.d.sync += self.base_symbol.eq(Mux(repeats_unit, self.ruled_out, symbol_or_set))
        return m


class Candidate(LocatorPart):
    """Feeds the necklace test with candidate j in row j, and turns the ring into the base.

    After row j, the ring holds the first j symbols of the base, a 0, and the rest of the necklace.
    The next row replaces that 0 with `base_symbol`. The test is given ones in place of the rest of
    the necklace. While searching, the symbols pass through unchanged.
    """

    summing: Input
    priming: Input
    moving: Input
    first_column: Input
    column: Input
    address: Input
    ring: Input
    rotations: Input
    good_lead: Input
    base_symbol: Input

    returning: Output  # the symbol that goes back into the ring
    symbol: Register  # the symbol for the necklace test, one clock after it left the ring
    base_zero: Register  # `symbol` is a 0 of the base, at a place before j - 1
    past_place: Register  # `column` is beyond j

    # These are valid from `draining` on.
    necklace_symbol: Register  # the necklace's symbol at place j
    later_zero: Register  # the necklace has a 0 beyond j
    later_zeros: Register  # the necklace has two or more zeros beyond j
    short_unit: Register  # the ring has a 0 at a place from 1 to `rotations`

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        leaving = self.ring[0]
        at_place = Signal()  # `column` is j.
        past_rotations = Signal()  # `column` is beyond `rotations`.
        # This is the clock before column j.
        before_place = named(
            m, "before_place", self.summing & (self.priming | self.moving) & (self.address == 0)
        )
        in_base = self.summing & self.moving & ~(before_place | at_place | self.past_place)
        m.d.comb += self.returning.eq(Mux(before_place, self.base_symbol, leaving & ~at_place))
        m.d.sync += [
            at_place.eq(before_place),
            self.symbol.eq(self.returning | self.past_place),
            self.base_zero.eq(in_base & ~leaving),
        ]

        necklace_symbol = leaving
        if self.rule not in LARGEST_RUNS_RULES:
            # Under these rules, the window of n ones lies in the group of the necklace 0 1..1, so
            # that string stands in for its necklace.
            necklace_symbol &= self.good_lead | ~self.first_column
        with m.If(at_place):
            m.d.sync += [self.necklace_symbol.eq(necklace_symbol), self.past_place.eq(1)]
        with m.If(self.moving & self.past_place & ~leaving):
            m.d.sync += [self.later_zero.eq(1), self.later_zeros.eq(self.later_zero)]
        with m.If(self.column == self.rotations):
            m.d.sync += past_rotations.eq(1)
        with m.If(self.moving & ~self.first_column & ~past_rotations & ~self.returning):
            m.d.sync += self.short_unit.eq(1)
        with m.If(self.priming):
            m.d.sync += Cat(
                self.past_place, self.later_zero, self.later_zeros, past_rotations, self.short_unit
            ).eq(0)
        return m
