"""Chooses the architecture of a gapless engine from its order and width, and sizes its FIFO.

Nothing here is a circuit: it all runs when a core is built. `check_gapless` refuses what cannot be
built, and `architecture_for` chooses between the two ROMs and the pipeline. For the pipeline,
`plan_for` finds the smallest variant that keeps up with the output.

The pipeline makes bits at an uneven rate. Its *backlog* is the most bits by which it can fall
behind a sink that takes a transfer on every clock (see `backlog.py`). The FIFO is prefilled with a
*reserve* that covers the backlog. docs/internals/wide.md defines the other terms, and its section
"The size of the FIFO" explains the margins.
"""

from enum import Enum, auto
from math import ceil
from typing import NamedTuple

from debruijn.hdl.wide.gapless.backlog import family_backlog, necklace_backlog
from debruijn.model.errors import InputError
from debruijn.model.parameters import MIN_ORDER, check_integer

MAX_ORDER = 256
MAX_WIDTH = 80
# The highest order that uses a `WordTable`. Up to this order, short blocks are too common for the
# pipeline to keep up, and the table is no larger than the pipeline.
MAX_TABLE_ORDER = 10
# The highest order that may use a `PeriodTable`. Its period fills half an iCE40 HX8K's block RAM.
MAX_PERIOD_ORDER = 16
# The largest width at each order where, for some rule, `find_plan` has no plan for MAX_WIDTH.
# tests/hdl/wide/test_backlog.py checks this table against `find_plan`.
_WIDEST = {17: 53, 18: 59, 19: 62, 20: 68, 21: 68, 22: 69, 23: 71, 24: 73, 25: 75, 26: 78}

# The clocks from a change in the FIFO's level until entries stop, or start, arriving at the FIFO.
ROUND_TRIP = 8
# A margin for what the backlog leaves out. It covers only whole groups, and it counts the second
# copy of a periodic necklace together with the first.
_UNCOUNTED_CLOCKS = 4
# The clocks from a load to the first group, plus those through the read side of the FIFO.
_CLOCKS_TO_START = 7
# A pipeline that steps by families takes longer to start. Its scheduler has three more stages, its
# agenda builder and its FIFO have one more each, and a load can split a family into three parts,
# which costs two more clocks.
_EXTRA_CLOCKS_FOR_FAMILIES = 7
# Limits for a width greater than the order. More lanes would gain little, and a longer backlog
# would make the wide checker slow to lock.
_MAX_LANES = 8
_MAX_BACKLOG_TRANSFERS = 512


def check_gapless(order: int, width: int) -> None:
    """Raise `InputError` unless a core of this order can handle `width` bits on every clock."""
    check_integer("the order of a gapless core", order, MIN_ORDER, MAX_ORDER)
    check_integer("the width of a gapless core", width, 2, MAX_WIDTH)
    if width > _WIDEST.get(order, MAX_WIDTH):
        higher = 1 + max(each for each, widest in _WIDEST.items() if widest < width)
        raise InputError(
            f"order {order} cannot fill a word of {width} bits on every clock: "
            f"choose a width of at most {_WIDEST[order]}, an order from {higher} to {MAX_ORDER}, "
            f"or one of at most {MAX_PERIOD_ORDER}"
        )


class Architecture(Enum):
    """The three ways to build a gapless engine."""

    WORD_TABLE = auto()  # `WordTable`: a ROM of the transfer that follows each window
    PERIOD_TABLE = auto()  # `PeriodTable`: a ROM of the whole period, and a shifter
    STAGES = auto()  # `Stages`: the pipeline, with its FIFO


def architecture_for(order: int, width: int) -> Architecture:
    """Return the architecture for an order and a width that `check_gapless` allows."""
    if order <= MAX_TABLE_ORDER:
        return Architecture.WORD_TABLE
    return (
        Architecture.PERIOD_TABLE
        if order <= MAX_PERIOD_ORDER and width > order
        else Architecture.STAGES
    )


class GaplessPlan(NamedTuple):
    """The parameters of the pipeline, and the sizes of its FIFO that follow from them."""

    length: int  # the symbols in a necklace: the order less one
    width: int  # the bits in a transfer
    lanes: int  # the most blocks that the scheduler sends in one clock
    backlog: int  # in bits
    families: bool  # the counter steps by families, and not by single necklaces

    @property
    def entry(self) -> int:
        """The symbols in a FIFO entry: the fewest whole transfers that hold a block per lane."""
        return self.width * ceil(self.lanes * self.length / self.width)

    @property
    def reserve(self) -> int:
        """The entries that the FIFO is filled to: enough for the slowest part of the period.

        Two are added because an entry at each end of the FIFO can be only partly available.
        """
        bits = self.backlog + (ROUND_TRIP + _UNCOUNTED_CLOCKS) * self.width
        return ceil(bits / self.entry) + 2

    @property
    def depth(self) -> int:
        """The FIFO's capacity in entries: more than the reserve plus the entries in flight."""
        return 1 << (self.reserve + ROUND_TRIP).bit_length()


def find_plan(order: int, rule: str, width: int) -> GaplessPlan | None:
    """Return the smallest pipeline that keeps up with `width` bits per clock, if there is one."""
    limit = _MAX_BACKLOG_TRANSFERS * width
    for lanes in (1, 2):
        bits = necklace_backlog(order, rule, width, lanes)
        if bits is not None and (width <= order or bits <= limit):
            return GaplessPlan(order - 1, width, lanes, bits, families=False)
    for lanes in range(ceil(width / (order - 1)), _MAX_LANES + 1):
        if (bits := family_backlog(order, rule, width, lanes, limit)) is not None:
            return GaplessPlan(order - 1, width, lanes, bits, families=True)
    return None


def plan_for(order: int, rule: str, width: int) -> GaplessPlan:
    """Return the plan for an allowed order and width whose architecture is the pipeline."""
    plan = find_plan(order, rule, width)
    assert plan is not None, f"no bound for order {order} at width {width}"
    return plan


def clocks_to_lead(plan: GaplessPlan, rule: str, skipped: int) -> int:
    """Return the clocks that a sink must wait after a load, to get a transfer on every clock.

    `skipped` is the number of edge symbols that the pipeline discards first. The wide checker
    sizes its delay line from the result.
    """
    backlogs: dict[int, int | None] = {plan.width: plan.backlog}
    if (faster := plan.length // 3) > plan.width:
        # The pipeline sustains any rate at which it has a backlog bound. If the transfers are
        # narrow, the bound at a higher rate can show that a shorter wait is enough.
        backlogs[faster] = necklace_backlog(plan.length + 1, rule, faster, plan.lanes)
    wait = min(
        ceil((bits + skipped + 2 * plan.entry) / rate)
        for rate, bits in backlogs.items()
        if bits is not None
    )
    starting = _CLOCKS_TO_START + plan.families * _EXTRA_CLOCKS_FOR_FAMILIES
    return wait + starting + ROUND_TRIP + _UNCOUNTED_CLOCKS
