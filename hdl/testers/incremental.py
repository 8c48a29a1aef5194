"""The incremental representative tester, which answers on every clock, in O(n) cells.

The question is the paper's: is the window, or its conjugate (the window with w1 inverted), the
representative of its cycle? Theorem A of docs/proofs.md answers it from the window's *edge string*,
which has m = n - 1 symbols, one for each pair of neighbouring bits, that say whether they differ.
A window joins when a certain rotation of that string is a *necklace*, which means that no rotation
of it is smaller.

The other testers start afresh at each window. This one relies on Theorem B, by which the register
writes its edge symbols as one necklace after another. We call these the *blocks*. A block has m
symbols, but of a periodic necklace only the shortest repeating part is written, so the next block
overlaps it. The steps are:

1. Keep track of where the current block began.
2. Run Duval's test for a necklace on the block while it is being written. The test compares each
   symbol with the one a *unit* earlier, where the unit is the block's longest prefix that is a
   *Lyndon word* (a string that is strictly smaller than its other rotations).
3. Partway through a block, only one string can cause a join: the *candidate*, which is the block so
   far, then a 0, padded with ones to m symbols. It is the string that the other testers find by
   rotation. The state of Duval's test says at once whether the candidate is a necklace.
4. Join if it is, subject to Theorem A's conditions on parity and on special strings.

Theorem B does not cover `rl` and `rl2`, so this tester cannot make those two rules.

This file has the tester's ports, its state after reset, and an alarm for impossible states. The
logic is in incremental_parts.py. docs/internals/incremental.md follows a block clock by clock, and
proof/invariant.py states exactly what each register holds.
"""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import EnableInserter, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator, SimulatorContext

from debruijn.hdl.gates.counting import LfsrCount, Watchdog
from debruijn.hdl.gates.parts import add_parts, outputs_of
from debruijn.hdl.testers.incremental_parts import (
    Decision,
    Expectation,
    Opening,
    Pattern,
    Place,
    Tail,
    Unit,
)
from debruijn.hdl.testers.interface import Tester
from debruijn.model.edgeform.edges import (
    edges_of,
    good_bit,
    is_necklace,
    previous_window,
    root,
    special_unit,
)

# Some flags are computed a clock ahead. Below this order they would look beyond the block,
# so the incremental engine uses the combinational tester there.
MIN_INCREMENTAL_ORDER = 8

PARTS = (Place, Opening, Expectation, Unit, Pattern, Tail, Decision)


class IncrementalTester(Tester):
    """Gives `join` on every clock, for a window that steps through the sequence.

    It works on *edge symbols*, one for each pair of neighbouring bits, which say whether the bits
    differ. The register writes them in *blocks* of m = n - 1 symbols. Each block is a necklace, so
    no rotation of it is smaller, and the tester runs Duval's test on it while it is written. The
    *unit* is the block's longest prefix that is strictly smaller than its other rotations, and the
    *expected* symbols are the unit repeated. The *candidate* is the block, a 0, and ones up to m
    symbols: the only string that can cause a join. The *lead* is the bit before the block, and the
    *tail* is the place of the previous block's last 0.

    A string is *odd* if an odd number of its pairs differ. Such a necklace is shared by two windows
    of one cycle, and only the one that starts with the rule's *good bit* joins. A *special* string
    is two or more copies of an odd 01..1 and then more ones, and is not odd itself. The rules
    `same` and `opposite` treat it as an exception.

    Parameters
    ----------
    state
        The reset values of the registers, which must be those of the first window. `state_at`
        computes them. This tester ignores `load`. The checker and `LoadingTester` start it at run
        time through the three inputs below, which cost no logic if nothing drives them.

    Attributes
    ----------
    follow, given_join : In(1)
        While `follow` is high, the shift register is using `given_join` in place of `join`, and
        the tester follows the window that results.
    restart : In(1)
        The symbol being written completes a block. To start in mid-sequence, use `follow` from
        no later than a block's last 0, and raise this input with that block's last symbol. The
        next state is then `block_start_state`, except that the register `past_tail` is low.
    signals : dict[str, Signal]
        The outputs of all the parts, by name.
    registers : list[str]
        The names of those outputs that are registers.
    """

    follow: Signal
    given_join: Signal
    restart: Signal

    def __init__(self, order: int, rule: str, state: Mapping[str, int]) -> None:
        super().__init__(order, follow=In(1), given_join=In(1), restart=In(1))
        self._parts = [part(order, rule, state) for part in PARTS]
        self.registers = [name for part in PARTS for name in part.register_names()]
        self.signals = outputs_of(self._parts)

    def add_alarms(self, m: Module) -> list[Value]:
        """Add an `Alarm`. It is silent while the tester follows joins that are not its own."""
        alarm = Alarm(len(self.window))
        m.submodules.alarm = EnableInserter(self.moves)(alarm)
        m.d.comb += [*alarm.watch(self), alarm.ignore.eq(self.follow)]
        return [alarm.impossible]

    def elaborate(self, platform: Any) -> Module:
        m, parts = Module(), Module()
        inputs = {name: getattr(self, name) for name in self.signature.members}
        add_parts(parts, self._parts, inputs)
        m.submodules.parts = EnableInserter(self.moves)(parts)
        m.d.comb += self.join.eq(self.signals["join"])
        m.d.sync += self.valid.eq(1)  # It is low only during reset.
        return m


def block_start_state(window: str, rule: str) -> dict[str, int]:
    """Return the tester's registers when `window` has just completed a block.

    incremental_parts.py says what each register holds. Those that are left out here are 0.
    """
    block = edges_of(window, rule)
    length = len(block)
    trailing_ones = min(length - 1 - block.rfind("0"), length - 1)
    coded_ones = LfsrCount(length - 1).code(trailing_ones).value
    return {
        "leaving": int(block[0]),
        "first": 1,
        "first_half": 1,
        "odd_remaining": (length - 1) % 2,
        "reload": 1,
        "expect_zero": 1,
        "zero_ahead": 1,
        "good_lead": window[-1] == good_bit(rule),
        "single_zero": 1,
        "trailing_ones": coded_ones,
        "tail_timer": coded_ones,
        "past_tail": trailing_ones == length - 1,
    }


def _completes_block(window: str, rule: str) -> bool:
    """Return whether the edge string of `window` is one whole block."""
    edges = edges_of(window, rule)
    if "0" not in edges:
        return True
    # Each necklace is written twice, for a window and for its complement. The second copy of a
    # special one is written rotated, so its window lies inside a block. So does that of a periodic
    # necklace, which is longer than its `root`, the shortest part that it repeats.
    in_place = window[0] == good_bit(rule) or not special_unit(edges, rule)
    return in_place and is_necklace(edges) and root(edges) == edges


def state_at(window: str, rule: str) -> dict[str, int]:
    """Return the tester's registers at any `window`, for use as their reset values.

    The registers are easy to write down only at the start of a block. So this steps back to the
    last such place, and simulates the circuit from there. A second description of the pipeline in
    Python could drift away from the circuit.
    """
    earlier = [window]
    while not _completes_block(earlier[-1], rule):
        earlier.append(previous_window(earlier[-1], rule))
    tester = IncrementalTester(len(window), rule, block_start_state(earlier[-1], rule))
    state = {}

    async def run(ctx: SimulatorContext) -> None:
        # `moves` is left at its default, which is high, so each clock is one step.
        for passed in reversed(earlier[1:]):
            ctx.set(tester.window, int(passed, 2))
            await ctx.tick("sync")
        state.update({name: ctx.get(tester.signals[name]) for name in tester.registers})

    simulator = Simulator(tester)
    simulator.add_clock(1e-6)
    simulator.add_testbench(run)
    simulator.run()
    return state


_WATCHED = ("leaving", "expect_zero", "join")


class Alarm(wiring.Component):
    """Raises `impossible` when the incremental tester does what it never does in the sequence.

    1. The symbol that leaves the window is 0, and so is written again, where Duval's test expects
       a 1. The block then cannot become a necklace.
    2. It makes no join for 2m symbols. No cycle of the unjoined register is longer than that, so
       the window is going round one cycle.

    `watch` connects the inputs that come from the tester. While `ignore` is high, the alarm is
    silent and its count of symbols is cleared.
    """

    leaving: Signal
    expect_zero: Signal
    join: Signal
    ignore: Signal
    impossible: Signal

    def __init__(self, order: int) -> None:
        self._longest_cycle = 2 * (order - 1)
        inputs = {name: In(1) for name in (*_WATCHED, "ignore")}
        super().__init__({**inputs, "impossible": Out(1)})

    def watch(self, tester: IncrementalTester) -> list[Any]:
        """Return the assignments that connect the alarm to `tester`."""
        return [getattr(self, name).eq(tester.signals[name]) for name in _WATCHED]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.watchdog = watchdog = Watchdog(self._longest_cycle)
        # The last step was a join. Registering that keeps the watchdog off the critical path.
        joined = Signal(init=1)
        m.d.sync += joined.eq(self.join)
        too_small = ~self.expect_zero & ~self.leaving
        m.d.comb += [
            watchdog.fed.eq(joined | self.ignore),
            self.impossible.eq(~self.ignore & (too_small | watchdog.expired)),
        ]
        return m
