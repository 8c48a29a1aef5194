"""The locator's datapath: the shift register, the necklace test, and the two accumulators.

`EdgeRing` holds the window's edge string and rotates it. `NecklaceTest` tests the string that
passes in each row. `Remainder` and `Terms` add up the two parts of the distance to the end of the
period, and `Terms` gives the position. Ports with the same name are connected, and each is
described at the part that drives it, here or in control.py. The package's docstring (__init__.py)
defines *row*, *base*, *term* and the other terms.
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory

from debruijn.hdl.gates.counting import registered
from debruijn.hdl.gates.parts import Input, Output, Register, annotated_ports
from debruijn.hdl.gates.symbols import any_of, changes, edges_of, is_good, named
from debruijn.model.edgeform.edges import proper_divisors
from debruijn.model.parameters import LARGEST_RUNS_RULES

# `Terms` splits its numbers into slices (limbs) of this many bits, the width of an iCE40 block RAM.
# One limb is also enough for the remainder, up to order 256.
LIMB_BITS = 16


class LocatorPart(wiring.Component):
    """The base class of the locator's parts, which sets the width of each port from its name.

    A name means the same signal in every part (see hdl/gates/parts.py). `length` is m, the number
    of symbols in an edge string, and `bits` is the width of the position.
    """

    def __init__(self, order: int, rule: str, bits: int) -> None:
        self.rule, self.length = rule, order - 1
        counts = ("column", "row", "address", "rotations", "period")
        widths = dict.fromkeys(counts, self.length.bit_length()) | {
            "window": order,
            "ring": self.length,
            # The remainder sums lengths of at most m each: fewer than m candidates, two copies of
            # the base, and the rotations.
            "remainder": (self.length * (self.length + 2)).bit_length(),
            "position": bits,
        }
        super().__init__(annotated_ports(type(self), widths, {"idle": 1}))


class EdgeRing(LocatorPart):
    """A circular shift register that holds the edge string, and rotates it to its necklace.

    The string circulates once in each row. After each searching row in which it was not a necklace,
    it moves on by one more symbol, which is one rotation.
    """

    window: Input
    idle: Input
    searching: Input
    moving: Input
    stepping: Input
    row: Input
    returning: Input
    is_necklace: Input

    ring: Register  # symbols leave from bit 0, and `returning` enters at the top
    search_over: Register  # while `stepping`: the ring holds the necklace
    rotations: Register  # the number of rotations so far
    good_lead: Register  # after the rotations, the window begins with the good bit
    rotated_a_zero: Register  # a 0 is among the symbols that were rotated to the end
    place_was_rotated: Register  # the symbol at place `row` is among those symbols

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        leaving = self.ring[0]
        rotating = Signal()  # The ring moves on by one extra symbol.
        m.d.sync += [
            # All ones never passes the test. Its search ends once every symbol has been rotated.
            self.search_over.eq(self.is_necklace | self.place_was_rotated),
            rotating.eq(self.stepping & self.searching & ~self.search_over),
        ]
        with m.If(self.moving | rotating):
            m.d.sync += self.ring.eq(Cat(self.ring[1:], self.returning))
        with m.If(rotating):
            m.d.sync += [
                self.rotations.eq(self.rotations + 1),
                self.good_lead.eq(self.good_lead ^ changes(leaving, self.rule)),
                self.rotated_a_zero.eq(self.rotated_a_zero | ~leaving),
            ]
        with m.If(self.row == (self.length - self.rotations)[: len(self.row)]):
            m.d.sync += self.place_was_rotated.eq(1)
        with m.If(self.idle):
            m.d.sync += [
                self.ring.eq(edges_of(self.window, self.rule)),
                self.good_lead.eq(is_good(self.window[-1], self.rule)),
                Cat(self.rotations, self.rotated_a_zero, self.place_was_rotated).eq(0),
            ]
        return m


class NecklaceTest(LocatorPart):
    """Duval's necklace test, which compares each symbol with the one a unit earlier.

    The *prefix* is the symbols of this row that came before `symbol`. While `judging`, it is the
    whole string. The *unit* is the longest start of the prefix that is a Lyndon word, which is a
    necklace that is not a repetition. The test has no memory of its own for the earlier symbols: it
    reads them from the ring.
    """

    moving: Input
    first_column: Input
    column: Input
    ring: Input
    symbol: Input

    scanning: Register  # the prefix is not empty, and `symbol` follows it
    period: Register  # the unit's length; it holds through the next `first_column`, and then is 1
    expect_one: Register  # repeating the unit would give a 1 next
    larger: Output  # `symbol` is 1 where repeating the unit would give a 0
    now_odd: Output  # the prefix and `symbol` together hold an odd number of changes
    unit_odd: Register  # the unit holds an odd number of changes
    ruled_out: Register  # no necklace other than all ones begins with the prefix
    divides: Output  # `period` divides m
    is_necklace: Output  # while `judging`: the string is a necklace, and is not all ones

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        scanning = self.scanning
        symbol = self.symbol
        odd = Signal()  # The prefix holds an odd number of changes.
        periods = [*proper_divisors(self.length), self.length]
        m.d.comb += [
            self.larger.eq(scanning & symbol & ~self.expect_one),
            self.now_odd.eq((odd & scanning) ^ changes(symbol, self.rule)),
            self.divides.eq(any_of(self.period == period for period in periods)),
            self.is_necklace.eq(self.divides & ~self.ruled_out),
        ]
        # Bit k of `earlier` is the symbol k places before the next one. The ring differs from the
        # candidate only in the candidate's closing ones. By the time that those places would be
        # read, every symbol is `larger`, so the ring is not used.
        earlier = Cat(Const(0, 1), self.ring[::-1])
        unit_earlier = named(m, "symbol_a_unit_earlier", earlier.bit_select(self.period, 1))
        smaller = self.expect_one & ~symbol
        m.d.sync += [
            scanning.eq(self.moving & ~self.first_column),
            self.expect_one.eq(~self.larger & unit_earlier),
            odd.eq(self.now_odd),
            self.unit_odd.eq(Mux(self.larger | ~scanning, self.now_odd, self.unit_odd)),
            self.ruled_out.eq(Mux(scanning, self.ruled_out | smaller, symbol)),
        ]
        with m.If(self.first_column):
            m.d.sync += self.period.eq(1)
        with m.Elif(self.larger):
            m.d.sync += self.period.eq(self.column)
        return m


class Remainder(LocatorPart):
    """Adds up the remainder: the part of the distance to the period's end that is not a term.

    Each length to be added appears in the necklace test's `period` at some point, so `period` is
    the adder's only operand, and the logic here chooses the clocks on which to add it.
    """

    idle: Input
    searching: Input
    summing: Input
    first_column: Input
    judging: Input
    last_row: Input
    good_lead: Input
    before_first_copy: Input
    special: Input
    ones_passed: Input
    plain_due: Input
    special_due: Input
    symbol: Input
    necklace_symbol: Input
    past_place: Input
    scanning: Input
    period: Input
    divides: Input
    is_necklace: Input
    unit_odd: Input
    single_zero: Input
    padded: Input

    # From `first_column` of the totalling row on, this is the remainder minus 1, and not negative.
    remainder: Register

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        adds = Signal()  # `period` is added on this clock.
        adds_again = Signal()  # `period` is added once more on the next clock.

        # `padded` marks a special candidate.
        due = Mux(self.padded, self.special_due, self.plain_due)
        # The candidate is an even necklace, and is due.
        add_candidate = named(
            m,
            "add_candidate",
            self.summing & ~self.last_row & self.is_necklace & ~self.unit_odd & due,
        )

        # The root of the base counts once or twice: k in the table of Theorem D. In case 2 it
        # does not count here, because it is a due candidate if it counts at all.
        add_base = named(
            m, "add_base", self.last_row & self.divides & (self.before_first_copy | ~self.good_lead)
        )
        base_twice = self.before_first_copy | self.special

        # A special necklace adds the length of its unit, which `period` holds when the second 0
        # is tested. That happens in one row: the row in which the candidate's 0 is the necklace's
        # second 0, which follows the unit.
        second_zero = self.scanning & self.single_zero & self.past_place & ~self.symbol
        # `period` is the length of a special necklace's unit.
        add_unit = named(m, "add_unit", self.special & second_zero & ~self.necklace_symbol)

        # `period` is 1 on the clock after `first_column`, so adding then counts rows. The search
        # has one more row than rotations, and the result must be one short, so start from -2.
        add_one, surplus = self.searching, 2
        if self.rule not in LARGEST_RUNS_RULES:
            # The last term includes both copies of all ones, but under these rules the window may
            # be past one of them. Start one lower, and add that 1 back if it is not.
            add_one, surplus = add_one | (self.last_row & ~self.ones_passed), 3

        # The root of the candidate or of the base counts.
        add_root = named(m, "add_root", self.judging & (add_candidate | add_base))
        m.d.sync += [
            adds.eq((self.first_column & add_one) | add_unit | add_root | adds_again),
            adds_again.eq(self.judging & add_base & base_twice),
        ]

        with m.If(self.idle):
            m.d.sync += self.remainder.eq(-surplus)
        with m.Elif(adds):
            m.d.sync += self.remainder.eq(self.remainder + self.period)
        return m


class Terms(LocatorPart):
    """Computes one term in each summing row, and finally adds the last term to the remainder.

    A term is a sum of earlier terms, so there is one accumulator, and a RAM that holds the terms so
    far.

    Every number is stored inverted, as ~x = -1 - x. Addition still works, because ~x + ~y + 1 is
    ~(x + y). The final sum is one less than the distance to the end of the period, so its inverse
    is minus that distance, which is the position.
    """

    totalling: Input
    first_column: Input
    judging: Input
    row: Input
    address: Input
    base_zero: Input
    base_symbol: Input
    remainder: Input

    position: Output

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        last_term = Signal()  # The last term is added to the remainder on this clock.
        m.d.sync += last_term.eq(self.totalling & self.first_column)
        # The value from which a row starts. Term j starts from 2 j if symbol j of the base, counted
        # from 1, is a 0.
        seed = Mux(self.totalling, self.remainder, Mux(self.base_symbol, 0, self.row << 1))
        carry: Value = Const(1)
        controls = {
            "starts": self.first_column,
            "adds": self.base_zero | last_term,
            "stores": self.judging,
            "address": self.address,
        }
        # Each limb runs one clock behind the limb below it, which keeps the carry chains short.
        for index, low in enumerate(range(0, len(self.position), LIMB_BITS)):
            m.submodules[f"limb{index}"] = limb = Module()
            if index:
                # This limb's copy of a control signal, one clock behind the limb below.
                controls = {
                    name: registered(limb, name, value, reset_less=True)
                    for name, value in controls.items()
                }
                seed = 0
                # The carry out of the limb below.
                carry = registered(limb, "carry", carry, reset_less=True)
            carry = _limb(limb, self.position[low : low + LIMB_BITS], seed, carry, **controls)
        return m


def _limb(
    m: Module,
    out: Value,
    seed: Value,
    carry: Value,
    *,
    starts: Value,
    adds: Value,
    stores: Value,
    address: Value,
) -> Value:
    """Build one limb of the accumulator and its RAM, and return its carry out.

    `starts` loads the inverse of `seed`, `adds` adds the word read from `address` on the previous
    clock, and `stores` writes the total to `address`. `out` shows the total.
    """
    width = len(out)
    m.submodules.ram = ram = Memory(shape=width, depth=1 << len(address), init=[])
    read, write = ram.read_port(), ram.write_port()
    total = Signal(width, reset_less=True)  # This limb's bits of the accumulator, inverted.
    # The accumulator plus the word from the RAM, between the carry in and the carry out.
    added = Signal(width + 2)
    m.d.comb += [
        out.eq(total),
        # The carry in enters through an extra bit below bit 0, so the sum needs only one carry
        # chain. Its other operand is a constant 1 and not the carry again, because nextpnr can
        # route for ever on a carry cell that has the same net on both inputs.
        added.eq(Cat(Const(1), total) + Cat(carry, read.data)),
        Cat(read.addr, read.en).eq(Cat(address, ~stores)),
        Cat(write.addr, write.en, write.data).eq(Cat(address, stores, total)),
    ]
    with m.If(starts):
        m.d.sync += total.eq(-1 ^ seed)
    with m.Elif(adds):
        m.d.sync += total.eq(added[1:])
    return added[-1]
