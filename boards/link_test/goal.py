"""When a link test has measured enough: a time, a verdict on the error rate, or a whole period.

A test of the error rate looks at the counts many times. If each look were allowed the whole 5% risk
of a wrong verdict, a link just above the limit would pass sooner or later by luck. So the risk is
shared out: half of it is for a verdict at the lowest possible count of errors, a sixth for the next
count, a twelfth for the next, and so on. Those shares add up to one.
"""

import math
from dataclasses import dataclass

from debruijn.boards.link_test.instrument import Counts
from debruijn.model.errors import InputError, quoted

_RISK = 0.05
# The default test lasts at least this many seconds.
_SHORTEST_DEFAULT = 1.0
# An error rate that equals the limit is never shown or ruled out. So give up after this many
# errors, when the rate is within about a fifth of the limit.
MOST_UNDECIDED_ERRORS = 1000
# Below this limit even the fastest link would need more bits than the BERT can count.
_LOWEST_LIMIT = 1e-18


def _share_of_risk(rank: int) -> float:
    return _RISK / (rank * (rank + 1))


def _poisson(count: int, mean: float) -> float:
    """The chance of exactly `count` errors, if `mean` are expected."""
    return math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))


def is_shown(limit: float, bits: int, errors: int) -> bool:
    """Whether the error rate is below `limit`, with 95% confidence however often this is asked."""
    mean = limit * bits
    if errors >= mean:
        return False
    # The chances of ever fewer errors fall faster than a geometric series, whose sum this is.
    return _poisson(errors, mean) / (1 - errors / mean) <= _share_of_risk(errors + 1)


def is_ruled_out(limit: float, bits: int, errors: int) -> bool:
    """Whether the error rate is above `limit`, in the same sense as for `is_shown`."""
    mean = limit * bits
    if not 0 < mean < errors:
        return False
    return _poisson(errors, mean) / (1 - mean / (errors + 1)) <= _share_of_risk(errors)


def _bits_to_show(limit: float, bits: int, errors: int) -> int:
    """About how many bits in all would show `limit`, if no more errors came."""
    needed = max(bits, math.ceil((errors + 1) / limit))
    while not is_shown(limit, needed, errors):
        needed += needed // 100 + 1
    return needed


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


@dataclass(frozen=True)
class Goal:
    """A time limit in `seconds`, a limit `ber` on the error rate, both, or neither."""

    seconds: float | None
    ber: float | None

    def __post_init__(self) -> None:
        seconds, ber = self.seconds, self.ber
        if seconds is not None and not (_is_number(seconds) and 0 < seconds < math.inf):
            raise InputError(f"the time must be more than 0 seconds, not {quoted(seconds)}")
        if ber is not None and not (_is_number(ber) and _LOWEST_LIMIT <= ber < 1):
            raise InputError(
                f"the error rate must be at least {_LOWEST_LIMIT:g} and below 1, such as 1e-9, "
                f"not {quoted(ber)}"
            )

    def _is_decided(self, ber: float, counts: Counts) -> bool:
        return (
            is_shown(ber, counts.bits, counts.errors)
            or is_ruled_out(ber, counts.bits, counts.errors)
            or counts.errors >= MOST_UNDECIDED_ERRORS
            or bool(counts.losses or counts.slips)
        )

    def seconds_left(self, counts: Counts, elapsed: float, order: int | None) -> float:
        """The time still needed at the bit rate so far. It is 0 only once the goal is reached."""

        def until(bits: int) -> float:
            return max(bits / counts.bits - 1, 0) * elapsed if counts.bits else math.inf

        limits = [] if self.seconds is None else [max(self.seconds - elapsed, 0)]
        if self.ber is not None and self._is_decided(self.ber, counts):
            return 0
        if self.ber is not None:
            limits.append(until(_bits_to_show(self.ber, counts.bits, counts.errors)))
        period = 1 if order is None else 1 << order
        return min(limits, default=max(_SHORTEST_DEFAULT - elapsed, until(period)))
