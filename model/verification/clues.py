"""Evidence that is gathered while a stream passes, so that its fault can be named at the end.

The stream is not kept, so the counters feed these two classes as they go. `Excerpt` keeps the bits
around the first flaw (a wrong bit, a slip or an unaligned bit). `SisterRuleCheck` tests whether the
stream follows the sister rule, which differs from the given rule only at a few windows.
"""

import numpy as np

from debruijn.model.bitarrays import NO_BITS, Bits, joined
from debruijn.model.verification import tuning
from debruijn.model.verification.align.states import Alignment, Idle, State, as_lock
from debruijn.model.verification.reference import Reference

SISTERS = {"same": "lc", "lc": "same", "opposite": "lc2", "lc2": "opposite"}
# Below this order a rule gives the same sequence as its sister.
_FIRST_DISTINCT_ORDER = {"same": 7, "lc": 7, "opposite": 4, "lc2": 4}

_UNALIGNED = 2  # stands in for a sent bit that is not known


class Excerpt:
    """A part of the stream that begins at bit `at`, just before the first flaw.

    It keeps up to `DIAGNOSED_BITS` from the flaw on. A long idle stretch does not start it.
    """

    def __init__(self, reference: Reference) -> None:
        self._lead, self.at, self._length = tuning.TRIAL_WINDOWS * reference.vote_length, 0, 0
        self._before = NO_BITS
        self._pieces: list[tuple[Bits, Bits | None]] = []  # as received, and as sent if aligned

    @property
    def received(self) -> Bits:
        return joined([self._before, *(received for received, _ in self._pieces)])

    def compared(self, width: int) -> tuple[Bits, Bits]:
        """The aligned bits, as sent and as received.

        Unaligned bits are left out in whole words of `width` bits, so that each bit keeps its lane.
        """
        received = self.received
        parts = (
            np.full_like(got, _UNALIGNED) if sent is None else sent for got, sent in self._pieces
        )
        sent = joined([self._before, *parts])
        words = np.arange(len(sent)) // width
        kept = ~np.isin(words, words[sent == _UNALIGNED])
        return sent[kept], received[kept]

    def add(self, at: int, state: State, received: Bits, sent: Bits, flawless: bool) -> None:
        if not self._pieces and (flawless or (isinstance(state, Idle) and len(sent) > self._lead)):
            self._before = received[-self._lead :].copy() if flawless else NO_BITS
        elif (room := tuning.DIAGNOSED_BITS - self._length) > 0:
            self.at = self.at if self._pieces else at - len(self._before)
            self._pieces.append(
                (received[:room].copy(), sent[:room].copy() if as_lock(state) else None)
            )
            self._length += len(received)


class SisterRuleCheck:
    """Counts the errors that the sister rule would give, from just before the first flaw on.

    The two rules differ only at special windows, and the first of those may come after any number
    of bits. So a stream of the sister rule can lock and run clean for a long time. `rule` is the
    sister rule, or None if there is none or it has been ruled out.
    """

    def __init__(self, reference: Reference) -> None:
        self._reference, self.rule = reference, SISTERS.get(reference.rule)
        if self.rule and reference.order < _FIRST_DISTINCT_ORDER[self.rule]:
            self.rule = None
        # The errors of two alignments that never slip: first the sister rule's, then the given
        # rule's.
        self._errors: dict[Alignment, int] = {}

    @property
    def is_counting(self) -> bool:
        """Whether even flawless bits must be compared with the sister rule."""
        return bool(self.rule and self._errors)

    def add(
        self,
        expected_alignment: Alignment,
        first_lock_bit: int,
        at: int,
        bits: Bits,
        flawless: bool,
        own_errors: int,
    ) -> None:
        """Take the next `bits`, from bit `at` on. `own_errors` is the given rule's count so far."""
        if self.rule is None or (flawless and not self._errors):
            return
        if not self._errors:
            before = max(at - tuning.SISTER_LOOKBACK, first_lock_bit)
            sister = self._reference._replace(rule=self.rule)
            self._errors = {Alignment.through(sister, expected_alignment.window(before), before): 0}
            self._count(before, expected_alignment.between(before, at))
            self._errors[expected_alignment.with_fault(None)] = 0
        elif next(iter(self._errors.values())) > 2 * own_errors + tuning.SISTER_LEAD:
            self.rule, self._errors = None, {}
            return
        self._count(at, bits)

    def _count(self, at: int, bits: Bits) -> None:
        for alignment in self._errors:
            self._errors[alignment] += int(np.count_nonzero(bits != alignment.sent(at, bits)))

    def explains(self, errors: int, slips: int) -> bool:
        """Whether the sister rule explains the stream better than these errors and slips do."""
        if not self.is_counting:
            return False
        left, unslipped = self._errors.values()
        saved = min(errors + 2 * tuning.SISTER_ERRORS * slips, unslipped) - left
        # A burst may by chance match a part of the difference between the rules, so ask for a
        # margin.
        return saved >= tuning.SISTER_ERRORS + min(2 * left, 3 * tuning.SISTER_ERRORS)
