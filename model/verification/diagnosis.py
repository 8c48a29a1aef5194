"""Why a stream is not the sequence that was asked for."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from debruijn.model.bitarrays import Bits
from debruijn.model.parameters import MAX_ORDER, MIN_ORDER, RULES
from debruijn.model.streams.layout import Layout
from debruijn.model.verification.following import Follower, short_anchor_length

SISTERS = {"same": "lc", "lc": "same", "opposite": "lc2", "lc2": "opposite"}

# The plain register predicts too little at small orders to point to them.
_ALWAYS_TRIED = range(MIN_ORDER, 9)
_ORDERS_GUESSED = 3


class Reading(NamedTuple):
    """One way to take a stream."""

    layout: Layout
    order: int
    rule: str
    inverted: bool


def idle_cause(bits: Bits) -> str | None:
    changes = np.count_nonzero(bits[1:] != bits[:-1])
    if changes <= len(bits) // 1000:
        return f"the stream is stuck at {round(bits.mean())}"
    if changes == len(bits) - 1:
        return "the stream is stuck alternating, like a clock"
    return None


def _plausible_orders(bits: Bits, claimed: int) -> list[int]:
    """The orders whose plain register predicts the most bits."""
    edges = bits[1:] ^ bits[:-1]
    missed = {
        order: np.count_nonzero(edges[order - 1 :] != edges[: 1 - order]) / (len(bits) - order)
        for order in range(MIN_ORDER, min(MAX_ORDER, len(bits) // 3) + 1)
    }
    likeliest = sorted(missed, key=lambda order: missed[order])[:_ORDERS_GUESSED]
    orders = dict.fromkeys([claimed, *likeliest, *_ALWAYS_TRIED])
    return [
        order for order in orders if len(bits) >= short_anchor_length(order) or order == claimed
    ]


def _differences(reading: Reading, claimed: Reading) -> int:
    mirrored = reading.layout.bit_order != claimed.layout.bit_order and reading.layout.width > 1
    return mirrored + sum(got != asked for got, asked in zip(reading[1:], claimed[1:], strict=True))


def _alternatives(samples: Mapping[Layout, Bits], claimed: Reading) -> Iterator[Reading]:
    for layout, bits in samples.items():
        if len(bits) >= 2 * claimed.order:
            orders = _plausible_orders(bits, claimed.order)
            for order, rule, inverted in product(orders, RULES, (False, True)):
                yield Reading(layout, order, rule, inverted)


def better_reading(samples: Mapping[Layout, Bits], claimed: Reading, breaks: int) -> Reading | None:
    """The nearest reading that has far fewer breaks than the `breaks` of the claimed one."""
    best, rate = None, breaks / 4 / (len(samples[claimed.layout]) - claimed.order)
    for reading in sorted(_alternatives(samples, claimed), key=lambda r: _differences(r, claimed)):
        # A slip can look just like the sister rule for a while, so the whole stream decides that.
        excused = (
            reading._replace(rule=claimed.rule)
            if reading.rule == SISTERS.get(claimed.rule)
            else reading
        )
        if not _differences(excused, claimed):
            continue
        bits = samples[reading.layout] ^ np.uint8(reading.inverted)
        judged = len(bits) - reading.order
        # Between joins every rule of an order agrees, so only a few breaks mean anything.
        most = int(min(rate, 1 / 16, 0.5 / reading.order) * judged)
        found = Follower(bits, reading.order, reading.rule).count_breaks(most + 1)
        if found <= most and (found or judged >= 16 or _differences(reading, claimed) == 1):
            if not found:
                return reading
            best, rate = reading, found / 2 / judged
    return best


def explained(reading: Reading, claimed: Reading) -> str:
    facts, flags = [], []
    if reading.inverted != claimed.inverted:
        facts.append("inverted" if reading.inverted else "not inverted")
        flags += ["--invert"] if reading.inverted else []
    if reading.layout.bit_order != claimed.layout.bit_order and reading.layout.width > 1:
        facts.append("in the other bit order")
        flags.append(f"--bit-order {reading.layout.bit_order}")
    if reading.order != claimed.order:
        facts.append(f"of order {reading.order}, not {claimed.order}")
        flags.append(f"-n {reading.order}")
    if reading.rule != claimed.rule:
        facts.append(f"of rule {reading.rule}, not {claimed.rule}")
        flags.append(f"--rule {reading.rule}")
    remedies = [f"with {' '.join(flags)}"] * bool(flags)
    remedies += ["without --invert"] * (claimed.inverted and not reading.inverted)
    return f"the stream is {' and '.join(facts)}: verify it {' and '.join(remedies)}"
