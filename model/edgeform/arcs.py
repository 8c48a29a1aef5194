"""Fast generation of `rl` and `rl2` in NumPy, by expanding their tree of cycles level by level.

`edges.py` defines the terms edge string, join, necklace, root and odd. The joins link the cycles of
the pure run-length register (PRR) into a tree. A join that turns a 1 of the edge string into a 0
leads down to a child cycle. After touring the child's whole subtree, the sequence resumes at the
window that the PRR would have reached without the join. So subtrees can be expanded independently,
thousands at a time.

An *arc* is a window and a length of up to n - 1. It stands for that many PRR steps with no join,
which output the first `length` bits of the window. A *lap* is an arc as long as the root of a
cycle's necklace. It takes one lap to go round an even cycle, and two for an odd cycle.

`_trunk` steps from the starting window towards the root of the tree, and gives the laps of each
child that it passes. `_split` cuts arcs at their joins and puts the children's laps between the
pieces, to be split in their turn. `_bits_of` turns the finished arcs into bits, and `arc_chunks`
drives all three.

Windows and edge strings are held in uint64, with the oldest bit highest. The argument `length` is n
- 1 throughout.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from debruijn.model.bitarrays import Bits
from debruijn.model.edgeform.batches import (
    Indices,
    Words,
    are_even,
    are_necklaces,
    keep_freed_memory,
    root_lengths,
    rotated,
)
from debruijn.model.edgeform.edges import bits_of, edges_of, good_bit, is_odd, joins, root
from debruijn.model.parameters import LARGEST_RUNS_RULES

ARC_ORDERS = range(3, 65)

# Batches of arcs start small and grow, so that asking for only a few bits is cheap.
_FIRST_BATCH = 1 << 10
_LARGEST_BATCH = 1 << 17
# Up to n levels of the tree wait in memory, and one split can multiply the number of arcs by n. To
# bound the memory, a batch holds at most _ARC_BUDGET / n^2 unsplit arcs.
_ARC_BUDGET = 1 << 22


class _Arcs(NamedTuple):
    """Parallel arrays with one entry for each arc, in the order of the sequence."""

    windows: Words
    lengths: NDArray[np.uint8]
    unsplit: NDArray[np.bool_]
    """Whether the arc has yet to be searched for joins that lead down to child cycles."""

    def part(self, which: slice) -> "_Arcs":
        return _Arcs(self.windows[which], self.lengths[which], self.unsplit[which])


def _trunk(window: str, rule: str) -> Iterator[tuple[int, int, bool]]:
    """Yield the top-level arcs of the sequence from `window` on, as (window, length, unsplit).

    The walk goes one step at a time, up the tree to the root and then round the root without end.
    Each step is a finished arc of one bit. A child cycle on the way is not entered, but is yielded
    as one or two unsplit laps.
    """
    bit, edges, inverse = window[0], edges_of(window, rule), {"0": "1", "1": "0"}
    while True:
        yield int(bit) << len(edges), 1, False
        leaving, later = edges[0], edges[1:]
        bit = inverse[bit] if leaving == good_bit(rule) else bit
        edges = later + leaving
        if not joins(later, bit, rule):
            continue
        joined = later + inverse[leaving]
        # Follow a join that leads up the tree. Also follow one that leads down from an edge string
        # of all ones, because `rl2` has an extra join next to the root that `_children` does not
        # find.
        if leaving == "0" or "0" not in later:
            edges = joined
            continue
        lap = root(joined)
        for first in (bit, inverse[bit]) if is_odd(lap, rule) else (bit,):
            yield int(bits_of(first, joined, rule), 2), len(lap), True


def _possible_joins(edges: Words, length: int) -> Words:
    """Return a mask of the 1s in each edge string at which a join might lead down.

    Such a join needs a necklace to start at that symbol once it is cleared to 0. This is a quick
    filter for that: a necklace starts with a longest run of zeros, and ends with 1 unless it is all
    zeros.
    """
    zeros = edges ^ np.uint64((1 << length) - 1)
    before_run, run = edges, zeros
    # After k rounds, `run` marks where k + 1 zeros start. In the strings that have such a run,
    # `before_run` marks the ones that are followed by k zeros.
    for _ in range(length):
        following = rotated(run, 1, length)
        run = zeros & following
        if not run.any():
            break
        before_run = np.where(run, following, before_run)
    after_one = rotated(edges, length - 1, length)
    return np.where(np.bitwise_count(edges) > 1, edges & before_run & after_one, edges)


def _ones_of(masks: Words, length: int) -> tuple[Indices, Words]:
    """List every 1 in `masks`, in order: the index of its mask, and its place from the start."""
    size = -(-length // 8)
    aligned = (masks << (64 - length)).astype(">u8").view(np.uint8).reshape(-1, 8)[:, :size]
    which, steps = np.divmod(np.flatnonzero(np.unpackbits(aligned).view(bool)), 8 * size)
    return which, steps.astype(np.uint64)


def _after_plain_steps(windows: Words, steps: Words, length: int) -> Words:
    """Advance each window by its number of PRR steps, at most n - 1, with no joins.

    The next n - 1 bits from the PRR are the window's last n - 1, inverted if w1 and wn differ.
    """
    inverted = np.negative(((windows >> length) ^ windows) & 1)
    coming = (windows ^ inverted) & ((1 << length) - 1)
    return ((windows << steps) | (coming >> (length - steps))) & ((2 << length) - 1)


def _children(arcs: _Arcs, length: int, rule: str) -> tuple[Indices, Words, Words]:
    """Find the joins that lead down from the unsplit arcs, in the order of the sequence.

    Return three arrays: the index of the arc, the number of steps along it up to and including the
    join, and the child cycle's necklace.
    """
    unsplit = np.flatnonzero(arcs.unsplit)
    windows, all_symbols = arcs.windows[unsplit], np.uint64((1 << length) - 1)
    changes: Words = np.bitwise_xor(windows, windows >> 1)
    edges = (changes if rule in LARGEST_RUNS_RULES else ~changes) & all_symbols
    past_arc_end = all_symbols >> arcs.lengths[unsplit]
    which, before = _ones_of(_possible_joins(edges, length) & ~past_arc_end, length)
    # The rest is the test of `edges.joins`, on arrays. A candidate is the edge string at the
    # possible join, with its first symbol cleared.
    candidates = rotated(edges[which], before, length) & (all_symbols >> np.uint64(1))
    starts_good = ((windows[which] >> (length - 1 - before)) & 1) == 1
    found = np.flatnonzero(starts_good | are_even(candidates, length, rule))
    found = found[are_necklaces(candidates[found], length)]
    return unsplit[which[found]], before[found] + 1, candidates[found]


def _split(arcs: _Arcs, length: int, rule: str) -> _Arcs:
    """Expand one level of the tree: cut each unsplit arc at its joins, and insert the children."""
    parents, steps, necklaces = _children(arcs, length, rule)

    # Each join ends a piece of the parent's arc and adds three arcs: the child's first lap, its
    # second lap (of length 0 if the child is even), and the rest of the parent's arc.
    ended = parents + 3 * np.arange(len(parents))
    first_lap, second_lap, rest = ended + 1, ended + 2, ended + 3
    is_old = np.ones(len(arcs.windows) + 3 * len(parents), dtype=bool)
    is_old[first_lap] = is_old[second_lap] = is_old[rest] = False
    windows, lengths = np.empty(len(is_old), np.uint64), np.empty(len(is_old), np.uint8)
    old, unsplit = np.flatnonzero(is_old), np.zeros(len(is_old), dtype=bool)
    windows[old], lengths[old] = arcs.windows, arcs.lengths
    resumed = _after_plain_steps(arcs.windows[parents], steps, length)
    odd, lap = ~are_even(necklaces, length, rule), root_lengths(necklaces, length)
    # The join inverts the newest bit. The second lap starts at the complement of that window.
    windows[first_lap], lengths[first_lap], unsplit[first_lap] = resumed ^ 1, lap, True
    windows[second_lap] = resumed ^ ((2 << length) - 2)
    lengths[second_lap], unsplit[second_lap] = lap * odd, odd
    windows[rest], lengths[rest] = resumed, arcs.lengths[parents]
    # The rest after one join may be the piece that the next join ends, so the order matters here.
    lengths[ended] = steps
    lengths[rest] -= steps.astype(np.uint8)
    return _Arcs(windows, lengths, unsplit)


def _bits_of(arcs: _Arcs, order: int) -> Bits:
    """Concatenate the output of the arcs, which is the first bits of each arc's window."""
    lengths = arcs.lengths.astype(np.uint64)
    ends = np.cumsum(lengths)
    starts = ends - lengths
    aligned = (arcs.windows >> (order - lengths)) << (64 - lengths)
    # An arc is shorter than 64 bits. So at least one arc starts in each packed uint64, and only the
    # last of those can spill into the next uint64.
    firsts = starts.searchsorted(np.arange(0, int(starts[-1]) + 1, 64, dtype=np.uint64))
    lasts = np.append(firsts[1:], len(starts)) - 1
    packed = np.zeros(len(firsts) + 1, dtype=np.uint64)
    packed[:-1] = np.bitwise_or.reduceat(aligned >> (starts & 63), firsts)
    packed[1:] |= aligned[lasts] << (64 - (starts[lasts] & 63))
    return np.unpackbits(packed.astype(">u8").view(np.uint8), count=int(ends[-1]))


def _take(stack: list[_Arcs], count: int, max_unsplit: int) -> _Arcs:
    """Remove and return up to `count` arcs, of which at most `max_unsplit` are unsplit.

    They come from the top of the stack, which holds the arcs that are earliest in the sequence.
    """
    parts = []
    while stack and count and max_unsplit:
        top = stack.pop()
        unsplit = np.flatnonzero(top.unsplit[:count])
        size = (
            int(unsplit[max_unsplit])
            if len(unsplit) > max_unsplit
            else min(count, len(top.windows))
        )
        parts.append(top.part(slice(size)))
        if size < len(top.windows):
            stack.append(top.part(slice(size, None)))
        count, max_unsplit = count - size, max(max_unsplit - len(unsplit), 0)
    return _Arcs(*map(np.concatenate, zip(*parts, strict=True)))


def arc_chunks(window: str, rule: str) -> Iterator[Bits]:
    """Yield the sequence from `window` on, as chunks without end, in bounded memory.

    The rule must be `rl` or `rl2`, and the order one of `ARC_ORDERS`.
    """
    keep_freed_memory()
    order, trunk, batch = len(window), _trunk(window, rule), _FIRST_BATCH
    while True:
        windows, lengths, unsplit = zip(*islice(trunk, 4 * order), strict=True)
        arcs = _Arcs(np.array(windows, np.uint64), np.array(lengths, np.uint8), np.array(unsplit))
        stack = [arcs]
        while stack:
            arcs = _split(_take(stack, batch, _ARC_BUDGET // order**2), order - 1, rule)
            # The arcs before the first unsplit one are final, and can be output.
            done = int(np.append(arcs.unsplit, True).argmax())
            if done < len(arcs.windows):
                stack.append(arcs.part(slice(done, None)))
            if done:
                yield _bits_of(arcs.part(slice(done)), order)
                batch = min(batch + done, _LARGEST_BATCH)
