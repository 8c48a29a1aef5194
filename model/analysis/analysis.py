"""Test whether some bits form a de Bruijn sequence, and measure its balance, runs and discrepancy.

The bits are treated as a ring, in which the first bit follows the last. Unlike `verify`, this
module knows nothing of the rules, so it accepts any de Bruijn sequence.

`CyclicBits` stores the bits and does the counting. `analyze` and `analyze_file` work out the order,
drop any padding, and return the figures as an `Analysis`.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from debruijn.model.bitarrays import BitQueue, Bits, checked_chunks
from debruijn.model.errors import InputError
from debruijn.model.parameters import MIN_ORDER, check_integer
from debruijn.model.streams import Layout, Reader, ReadOptions, Source

MAX_ANALYSIS_ORDER = 30
MAX_RING_BITS = 1 << 31

_CHUNK = 1 << 18


class CyclicBits:
    """A ring of bits, stored eight to a byte and processed a chunk at a time.

    A caller may reduce `length` to drop bits from the end.
    """

    def __init__(self, chunks: Iterable[Bits]) -> None:
        queue, self._packed, self.length = BitQueue(chunks), bytearray(), 0
        while len(bits := queue.take(_CHUNK)):
            self._packed += np.packbits(bits).tobytes()
            self.length += len(bits)
            if self.length > MAX_RING_BITS:
                raise InputError("there are too many bits to analyse: the limit is 2^31")

    def bits(self, begin: int, end: int) -> Bits:
        """Return the bits from `begin` up to `end`, without wrapping around."""
        end = min(end, self.length)
        packed = np.frombuffer(self._packed, dtype=np.uint8)[begin // 8 : -(-end // 8)]
        return np.unpackbits(packed)[begin % 8 :][: end - begin]

    def _chunks(self) -> Iterator[Bits]:
        return (self.bits(at, at + _CHUNK) for at in range(0, self.length, _CHUNK))

    def ones(self) -> int:
        return sum(int(np.count_nonzero(chunk)) for chunk in self._chunks())

    def runs(self) -> dict[int, int]:
        """Return the number of runs of each length."""
        counts, previous_bit = Counter[int](), self.bits(self.length - 1, self.length)
        first_start = latest_start = None
        for index, chunk in enumerate(self._chunks()):
            starts, previous_bit = (
                np.flatnonzero(chunk != np.append(previous_bit, chunk[:-1])),
                chunk[-1:],
            )
            if len(starts):
                tally = np.bincount(np.diff(starts))
                counts.update({int(run): int(tally[run]) for run in np.flatnonzero(tally)})
                first_in_chunk = index * _CHUNK + int(starts[0])
                if latest_start is None:
                    first_start = first_in_chunk
                else:
                    counts[first_in_chunk - latest_start] += 1
                latest_start = index * _CHUNK + int(starts[-1])
        # The last run wraps around to the first change of level. If the level never changes, the
        # whole ring is one run.
        counts[self.length - (latest_start or 0) + (first_start or 0)] += 1
        return dict(sorted(counts.items()))

    def discrepancy(self) -> int:
        """Return the largest difference between the numbers of ones and zeros in any stretch."""
        # Follow the running balance, ones minus zeros. `rise` is the largest surplus of ones in any
        # stretch so far, and `fall` is the largest surplus of zeros.
        balance = lowest = highest = rise = fall = 0
        for chunk in self._chunks():
            path = np.cumsum(chunk.view(np.int8) * np.int8(2) - np.int8(1), dtype=np.int32)
            low, high = int(path.min()) + balance, int(path.max()) + balance
            rise, fall = max(rise, high - lowest), max(fall, highest - low)
            # A stretch that lies within this chunk can set a record only if the chunk's range is
            # larger than the record.
            if high - low > rise:
                rise = max(rise, int((path - np.minimum.accumulate(path)).max()))
            if high - low > fall:
                fall = max(fall, int((np.maximum.accumulate(path) - path).max()))
            balance, lowest, highest = balance + int(path[-1]), min(lowest, low), max(highest, high)
        # A stretch that wraps around is the whole ring minus a stretch that does not.
        return max(rise, fall, balance + fall, rise - balance)

    def _windows(self, order: int) -> Iterator[NDArray[np.intp]]:
        """Yield every window of the ring as an integer whose top bit is the oldest, in batches."""
        wrapped = np.resize(self.bits(0, order), order - 1)
        for at in range(0, self.length, _CHUNK):
            count = min(_CHUNK, self.length - at)
            bits = np.concatenate([self.bits(at, at + count + order - 1), wrapped])
            packed = np.packbits(bits).tobytes() + bytes(8)
            # Read a 64-bit word at every byte offset. Each word holds the eight windows that begin
            # in its first byte.
            words = np.ndarray(-(-count // 8), ">i8", packed, strides=1).astype(np.intp)
            shifts = 64 - order - np.arange(8)
            mask = (1 << order) - 1
            yield ((words[:, np.newaxis] >> shifts) & mask).ravel()[:count]

    def missing(self, order: int) -> tuple[int, int]:
        """Return the number of windows that never occur, and the smallest of them (0 if none)."""
        seen = np.zeros(1 << order, dtype=bool)
        for windows in self._windows(order):
            seen[windows] = True
        return len(seen) - int(np.count_nonzero(seen)), int(seen.argmin())

    def repeated(self, order: int) -> int | None:
        """Return a window that occurs more than once, or None if there is no such window."""
        seen = np.zeros(1 << order, dtype=bool)
        for windows in self._windows(order):
            ordered = np.sort(windows)
            again = np.append(windows[seen[windows]], ordered[1:][ordered[1:] == ordered[:-1]])
            if len(again):
                return int(again[0])
            seen[windows] = True
        return None


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """The result of `analyze` or `analyze_file`. Every figure treats the bits as a ring.

    Attributes
    ----------
    order
        The window length n that was used.
    bits
        The number of bits analysed, after any padding or linear ending was dropped.
    de_bruijn
        True if every n-bit window occurs exactly once.
    missing_count
        The number of windows that never occur.
    missing
        The smallest window that never occurs, or None.
    repeated
        A window that occurs more than once, or None.
    ones, zeros
        The number of bits of each value.
    runs
        Maps each run length to the number of runs of that length.
    discrepancy
        The largest difference between the numbers of ones and zeros in any stretch.
    format
        The format in which the file was read. None from `analyze`.
    reading
        A fuller description of how the file was read, which for a capture names the signals and
        says how they were sampled. None from `analyze`.
    left_out
        The parts of the file that were skipped because they are not data, such as headings.
    hints
        If the bits are not a de Bruijn sequence, ways in which the file may have been misread.

    Examples
    --------
    >>> from debruijn.model import analyze, generate
    >>> analyze(generate(4)).runs
    {1: 4, 2: 2, 4: 2}
    """

    order: int
    bits: int
    de_bruijn: bool
    missing_count: int
    missing: str | None
    repeated: str | None
    ones: int
    zeros: int
    runs: dict[int, int]
    discrepancy: int
    format: str | None = None
    reading: str | None = None
    left_out: tuple[str, ...] = ()
    hints: tuple[str, ...] = ()


def check_analysis_order(order: int) -> int:
    what = "to analyse, which takes a byte for each window, the order"
    return check_integer(what, order, MIN_ORDER, MAX_ANALYSIS_ORDER)


def _fit_to_period(ring: CyclicBits, order: int | None, word: int) -> int:
    """Return the order to analyse at, and shorten the ring to one period if the rest is harmless.

    Two things may follow the period: a *linear ending*, which repeats the first n - 1 bits, and
    then zeros that pad the last word of `word` bits. If `order` is None, the order is inferred from
    the length of the ring.
    """
    if not ring.length:
        raise InputError("there is nothing to analyse: the stream holds no bits")
    nearest = round(math.log2(ring.length))
    for candidate in [order] if order else [n for n in (nearest, nearest - 1) if n >= MIN_ORDER]:
        period = 1 << candidate
        if not period <= ring.length < period + candidate + word:
            continue
        extra = ring.bits(period, ring.length)
        if np.array_equal(extra[: candidate - 1], ring.bits(0, candidate - 1)):
            extra = extra[candidate - 1 :]
        if len(extra) < word and not extra.any():
            ring.length = period
            return check_analysis_order(candidate)
    return check_analysis_order(order or max(nearest, MIN_ORDER))


def _analysis(ring: CyclicBits, order: int) -> Analysis:
    (missing_count, missing), ones = ring.missing(order), ring.ones()
    repeated = ring.repeated(order) if (1 << order) - missing_count < ring.length else None
    return Analysis(
        order=order,
        bits=ring.length,
        de_bruijn=not missing_count and repeated is None,
        missing_count=missing_count,
        missing=f"{missing:0{order}b}" if missing_count else None,
        repeated=None if repeated is None else f"{repeated:0{order}b}",
        ones=ones,
        zeros=ring.length - ones,
        runs=ring.runs(),
        discrepancy=ring.discrepancy(),
    )


def analyze(bits: Bits | Iterable[Bits], order: int | None = None) -> Analysis:
    """Test whether some bits form a de Bruijn sequence, and measure their statistics.

    The bits are treated as a ring. If they are one period followed by a repeat of the first n - 1
    bits, as `generate(linear=True)` gives, the repeat is dropped. The analysis needs a byte of
    memory for each of the 2^n windows.

    Parameters
    ----------
    bits
        An array of 0 and 1, or an iterable of such arrays. At most 2^31 bits in all.
    order
        The window length n, from 2 to 30. The default is the order whose period is nearest to the
        number of bits.

    Returns
    -------
    Analysis

    Raises
    ------
    InputError
        If the order is out of range, or `bits` is empty, too long, or not made of 0 and 1.

    Examples
    --------
    >>> from debruijn.model import analyze, generate
    >>> result = analyze(generate(15))
    >>> result.de_bruijn, result.discrepancy
    (True, 59)
    """
    order = None if order is None else check_analysis_order(order)
    ring = CyclicBits(checked_chunks(bits))
    return _analysis(ring, _fit_to_period(ring, order, 1))


def _distance_from_de_bruijn(analysis: Analysis) -> float:
    """Score the bits: 0 for a de Bruijn sequence, and about 0.37 for 2^n random bits."""
    return (analysis.missing_count + abs(analysis.bits - 2**analysis.order)) / (1 << analysis.order)


def analyze_file(
    source: Source,
    order: int | None = None,
    *,
    format: str | None = None,
    width: int | None = None,
    bit_order: str = "lsb",
    data_column: str | int | Sequence[str | int] | None = None,
    clock_column: str | int | None = None,
    clock_edge: str = "rising",
    valid_column: str | int | None = None,
    ready_column: str | int | None = None,
    keep_column: str | int | None = None,
    bit_rate: float | None = None,
    match: str | None = None,
) -> Analysis:
    """Run `analyze` on a file, or on any other source that `read_bits` accepts.

    Zeros that pad the last byte or word after one period are dropped. If the file can be read in
    several ways, the likeliest is used, unless another gives a de Bruijn sequence or nearly so, and
    is clearly the better of the two.

    Parameters
    ----------
    source
        As for `read_bits`.
    order
        As for `analyze`.
    format, width, bit_order, match
        How the file stores its bits, as for `read_bits`.
    data_column, clock_column, clock_edge, valid_column, ready_column, keep_column, bit_rate
        Which signals of a capture to read and when to sample them, as for `read_bits`.

    Returns
    -------
    Analysis
        Its `format`, `reading`, `left_out` and `hints` describe how the file was read.

    Raises
    ------
    InputError
        In the same cases as `analyze`, if the file is unreadable or damaged, or if a part of it
        that could be data would have to be skipped.

    Examples
    --------
    >>> from debruijn.model import analyze_file
    >>> result = analyze_file(b"1fdc2c52", format="hex")
    >>> result.order, result.de_bruijn
    (5, True)
    """
    order = None if order is None else check_analysis_order(order)
    signals = (data_column, clock_column, clock_edge, valid_column, ready_column, keep_column)
    reader = Reader(source, ReadOptions(format, width, bit_order, *signals, bit_rate, match))
    likeliest, *others = reader.layouts

    def read_as(layout: Layout, *, only_if_balanced: bool) -> Analysis | None:
        """Analyse the file in one layout. A cheap test of balance can rule the layout out first."""
        ring = CyclicBits(reader.read(layout, again=bool(others)))
        account = reader.account(layout)
        if account.unread:
            raise InputError("; ".join(account.unread))
        fitted_order = _fit_to_period(ring, order, layout.padded_to)
        if only_if_balanced and abs(2 * ring.ones() - (1 << fitted_order)) > ring.length // 64:
            return None
        analysis = _analysis(ring, fitted_order)
        hints = () if analysis.de_bruijn else account.hints
        analysis = replace(analysis, left_out=account.left_out, hints=hints)
        return replace(analysis, format=str(layout), reading=account.reading)

    best, refusal = None, None
    try:
        best = read_as(likeliest, only_if_balanced=False)
    except InputError as error:
        refusal = error
    # Another layout wins only if it scores under 1/16, and under half the best score so far.
    for layout in others:
        to_beat = _distance_from_de_bruijn(best) / 2 if best else 1 / 16
        with suppress(InputError):
            other = read_as(layout, only_if_balanced=True) if to_beat else None
            if other and _distance_from_de_bruijn(other) < min(to_beat, 1 / 16):
                best = other
    if best is None:
        assert refusal is not None
        raise refusal
    return best
