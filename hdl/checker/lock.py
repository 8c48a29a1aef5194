"""How a searching checker gains and loses lock, and how it finds the polarity of the line.

`Lock` locks after a long enough run of error-free transfers, and unlocks after 16 errors. A run of
correct bits *forgives* the errors before it, which means that it resets that count of errors.
`PolaritySearch` tries the other polarity when a lock is overdue.

An inverted stream can obey the rule for about n^2/4 bits, so the length of the run alone cannot
rule out the wrong polarity. A *witness* can. The argument uses these terms, which
docs/internals/how-it-works.md explains in full:

- A *window* is n consecutive bits, w1 to wn. A *join* is a bit that differs from the plain feedback
  w1 ^ w2 ^ wn of the window before it.
- A *change* is a pair of neighbouring bits that differ. A window's *edge string* has one symbol for
  each pair. A change is written 1 under `same` and `lc`, and 0 under `opposite` and `lc2`.
- To decide on a join, the rule tests the window's edge string with its first symbol set to 0. A
  witness is a join at which that string holds an odd number of changes.

Inverting a stream leaves its edge strings as they are, and its joins and witnesses in their places.
But by Theorem A of docs/proofs.md, if the tested string has an odd number of changes, then the rule
joins at no more than one of a window and its inverse. So at a witness in an inverted stream, the
checker predicts no join, and sees an error.

The theorem has one exception: `opposite` and `lc2` join wherever w2 to wn are all equal, in either
polarity. That happens twice in a row, at the last bit of a run of n equal bits and at the bit after
it. An inverted stream can thus pass two witnesses without an error, so a lock asks for three. Tests
over whole periods, up to order 22, show that an inverted stream never passes three.
"""

from math import ceil
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.gates.counting import LfsrCount, add
from debruijn.hdl.gates.symbols import changes, named

# This must be a power of two, because `Lock` detects it as the carry out of its count of errors.
ERRORS_TO_UNLOCK = 16
WITNESSES = 3

# The sequence of order 2 has no polarity: the inverse of 1100 is 1100 shifted by two bits.
MIN_POLARITY_ORDER = 3


def holds_witness(window: Value, word: Value, rule: str) -> Value:
    """Return whether any bit of `word` is a witness.

    `window` holds the n bits before `word`, with the oldest (w1) in its top bit. `word` has its
    first bit in bit 0.
    """
    order, bits = len(window), Cat(window[::-1], word)
    first, second, newest = (bits[start:][: len(word)] for start in (0, 1, order - 1))
    joins = first ^ second ^ newest ^ word
    # The bits w2 to wn hold an odd number of changes exactly when w2 and wn differ. The tested
    # string's leading 0 is one more change under `opposite` and `lc2`, and for those rules
    # `changes` inverts its argument.
    odd_changes = changes(second ^ newest, rule)
    return (joins & odd_changes).any()


def transfers_to_witness(order: int, width: int) -> int:
    """A number of consecutive transfers that always includes three with a witness.

    This bound is checked by tests, not proved. The longest waits come while the sequence tours an
    odd cycle that has many leaf cycles as its children (see docs/proofs.md).
    """
    return order * (order + 5) if width == 1 else WITNESSES * ceil(order**2 / width)


class PolaritySearch(wiring.Component):
    """Tries the other polarity at the first wrong transfer that comes while a lock is overdue.

    A lock is overdue once enough transfers have arrived since the last swap, or since the checker
    was last locked. Swapping only on a wrong transfer means that a stream which obeys the rule is
    never abandoned, however long it takes to prove its polarity.

    Parameters
    ----------
    timeout
        The number of transfers after which a lock is overdue.
    """

    arrived: Signal
    wrong: Signal
    locked: Signal
    swapped: Signal  # The search is trying the other polarity, so the received bits are inverted.

    def __init__(self, timeout: int) -> None:
        self._timeout = timeout
        inputs = {name: In(1) for name in ("arrived", "wrong", "locked")}
        super().__init__({**inputs, "swapped": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        count = LfsrCount(self._timeout)
        waited = Signal(count.width)  # This LFSR counts the transfers since the last swap or lock.
        overdue = Signal()  # The wait has reached its timeout.
        # The polarity changes on this clock.
        swaps = named(m, "swaps", overdue & self.wrong & ~self.locked)
        m.d.sync += self.swapped.eq(self.swapped ^ swaps)
        with m.If(self.locked | swaps):
            m.d.sync += [waited.eq(0), overdue.eq(0)]
        with m.Elif(self.arrived):
            m.d.sync += waited.eq(count.after(waited))
            m.d.sync += overdue.eq(overdue | (waited == count.code(self._timeout - 1)))
        return m


def bits_to_lock(order: int) -> int:
    """The number of consecutive bits that must follow the rule before a checker locks."""
    return order + max(64, 4 * order)


def bits_to_forgive(order: int, *, auto_invert: bool = False) -> int:
    """The number of consecutive correct bits that cancel the errors before them.

    After a slip, the stream never matches the expected bits for n bits in a row, so a slip always
    ends the lock. A stream that is both slipped and inverted can match for longer. At orders 4 and
    5 it matches for up to 10 bits in every period, and a checker that forgave errors after such a
    run would keep the wrong polarity for ever.
    """
    return 11 if auto_invert and order in (4, 5) else max(order, 8)


class Lock(wiring.Component):
    """Decides from the errors in each transfer whether the checker is locked.

    It locks after a long enough run of error-free transfers, and unlocks at the 16th error. A run
    of correct bits *forgives* the errors before it, which resets that count. A wide transfer is
    divided into slices, so that this can happen partway through a word.

    Parameters
    ----------
    to_lock
        The number of consecutive error-free transfers that a lock needs.
    to_forgive
        The number of consecutive error-free transfers that cancel the errors before them, or None
        if the caller drives `forgive`.
    to_settle
        The first transfer of an error-free run, counting from 1, whose witness counts. The earlier
        ones are ignored because their windows may still hold bits from before the run, or of the
        other polarity. None if a lock needs no witnesses.
    step, slices
        The most bits in a slice, and the number of slices. A one-bit checker has one slice.

    Attributes
    ----------
    judged : In(1)
        High when the result of comparing a transfer is on `errors`.
    errors : In(ArrayLayout(range(step + 1), slices))
        The number of wrong bits in each slice. It must be 0 while `judged` is low.
    witness : In(1)
        This transfer holds a witness. It is not qualified by `judged`, so during an error-free run
        it must be low while `judged` is low. Ignored if `to_settle` is None.
    inhibit : In(1)
        Prevents locking on this clock. It neither restarts the error-free run nor ends a lock.
    forgive : In(slices)
        For each slice, cancels the errors that came before the slice.
    clear : In(1)
        Zeroes `lost_lock`.
    locked : Out(1)
        Rises after an error-free transfer that makes the run at least `to_lock` long, if `inhibit`
        is low. With `to_settle`, three earlier transfers of the run must also have held a witness
        that counts. Falls at the 16th wrong bit since the errors were last cancelled.
    lost_lock : Out(1)
        High if `locked` has fallen since the last reset or `clear`.
    """

    judged: Signal
    errors: Any
    witness: Signal  # This transfer holds a witness: a bit that tests the polarity.
    inhibit: Signal
    forgive: Signal
    clear: Signal
    locked: Signal  # The checker is in step with the sequence.
    lost_lock: Signal  # `locked` has fallen since the last reset or clear.

    def __init__(
        self, *, to_lock: int, to_forgive: int | None, to_settle: int | None, step: int, slices: int
    ) -> None:
        lengths = {"may_lock": to_lock, "may_forgive": to_forgive, "settled": to_settle}
        self._lengths = {name: length for name, length in lengths.items() if length is not None}
        super().__init__(
            {
                "errors": In(data.ArrayLayout(range(step + 1), slices)),
                "forgive": In(slices),
                **{name: In(1) for name in ("judged", "witness", "inhibit", "clear")},
                **{name: Out(1) for name in ("locked", "lost_lock")},
            }
        )

    def _runs(self, m: Module, wrong: Value) -> dict[str, Signal]:
        """Count consecutive error-free transfers, and return a flag for each of `_lengths`.

        A flag is high if one more error-free transfer would make the run at least that long.
        """
        count = LfsrCount(max(self._lengths.values()))
        run = Signal(count.width)  # This LFSR counts the consecutive error-free transfers.
        one_short = {}
        with m.If(self.judged):
            m.d.sync += run.eq(count.after(run) & ~wrong.replicate(count.width))
            for name, length in self._lengths.items():
                # The error-free run needs at most one more transfer to reach this flag's length.
                # The constant that sets the flag is that length less two, as a state of the LFSR.
                one_short[name] = flag = Signal(name=name, init=length == 1)
                if length > 1:
                    m.d.sync += flag.eq(~wrong & (flag | (run == count.code(length - 2))))
        return one_short

    def _witnessed(self, m: Module, settled: Value) -> Value:
        """Return whether enough witnesses have come since `settled` rose."""
        # A thermometer code, with a 1 for each witness so far in the error-free run. A witness is
        # a bit that tests the polarity, and an inverted stream never passes three.
        witnesses = Signal(WITNESSES)
        with m.If(~settled):
            m.d.sync += witnesses.eq(0)
        with m.Elif(self.witness):
            m.d.sync += witnesses.eq(Cat(1, witnesses))
        return witnesses[-1]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        wrong = self.errors.as_value().any()
        clean, runs = self.judged & ~wrong, self._runs(m, wrong)
        locks = clean & runs["may_lock"] & ~self.inhibit
        if "settled" in runs:
            # Like each flag of `_runs`, this one is high from `to_settle` - 1 transfers on, so it
            # is already high while transfer number `to_settle` is judged.
            locks &= self._witnessed(m, runs["settled"])

        # The errors in this lock that have not been forgiven. The count holds 0 to 15, so the 16th
        # error shows as a carry out of one of the additions, and no comparator is needed.
        recent_errors = Signal(range(ERRORS_TO_UNLOCK))
        total: Value = recent_errors
        too_many = []
        for index, errors in enumerate(self.errors):
            low_bits, enough_alone = errors[: len(total)], errors[len(total) :].any()
            # The addition does not wait for `forgive`, which only chooses whether the sum is used.
            added, overflows = add(total, low_bits)
            too_many.append(enough_alone | (overflows & ~self.forgive[index]))
            total = Mux(self.forgive[index], low_bits, added)
        if "may_forgive" in runs:
            total = Mux(clean & runs["may_forgive"], 0, total)
        # The 16th error ends the lock.
        unlocks = named(m, "unlocks", self.locked & Cat(too_many).any())
        m.d.sync += [
            recent_errors.eq(Mux(self.locked, total, 0)),
            self.locked.eq((self.locked & ~unlocks) | locks),
            self.lost_lock.eq(~self.clear & (self.lost_lock | unlocks)),
        ]
        return m
