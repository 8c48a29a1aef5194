"""Read the opening of a capture once: note how each signal behaves, and record its changes.

The behaviour tells a clock or a counter from data. The recording is itself a `Waveform`, so that
many ways of sampling many signals can be tried without parsing the file again.
"""

from collections import deque
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from debruijn.model.errors import InputError
from debruijn.model.streams.waveform.signals import (
    UNKNOWN,
    Block,
    Indices,
    Levels,
    Mask,
    Pins,
    Times,
    Waveform,
    changed,
    without_repeats,
)

PREVIEW_BITS = 4096  # of each signal, from which it is decided whether the signal is a stream
PATIENCE = 64  # blocks that a quiet signal is waited for, after the first data

_CHANGES_REMEMBERED = 1024
_CHANGES_OF_DATA = 256  # so many irregular changes show that the data has begun
_FEWEST_TO_GO_ON = 8
_IN_STEP = 0.8  # 1 if all changes come at one point of a clock's cycle, and 0 if they are spread
_MOST_RECORDED = 16 << 20  # bytes


class Activity:
    """One signal's count of `changes`, with the `rows` and `times` of the latest."""

    def __init__(self) -> None:
        self.changes = self._changes_of_bit_0 = 0
        self.ever_high = False
        self.rows = np.zeros(0, dtype=np.intp)
        self.times: Times = np.zeros(0)
        self._last: Levels | None = None

    def follow(self, levels: Levels, rows: Indices, times: Times) -> Mask:
        """Note the changes among these levels, and mark them. X counts as 0."""
        self.ever_high = self.ever_high or bool((levels == 1).any())
        levels = levels & np.uint8(1)
        same_width = self._last is not None and self._last.shape[1] == levels.shape[1]
        moved = changed(levels, self._last if same_width else None)
        self._last = levels[-1:]
        if count := int(moved.sum()):
            self.changes += count
            if levels.shape[1] > 1:
                self._changes_of_bit_0 += int(np.count_nonzero(np.diff(levels[:, 0])) + moved[0])
            self.rows = np.concatenate([self.rows, rows[moved]])[-_CHANGES_REMEMBERED:]
            self.times = np.concatenate([self.times, times[moved]])[-_CHANGES_REMEMBERED:]
        return moved

    def edges(self, level: int) -> Times:
        """Return the times at which a line went to `level`."""
        ends_there = self._last is not None and self._last[0, 0] == level
        return self.times[::-1][int(not ends_there) :: 2][::-1]

    def near_edges(self, clock: "Activity", edge: str) -> tuple[float, float]:
        """Return the shares of the changes that come just before, and just after, a clock edge."""
        edges, times = clock.edges(int(edge == "rising")), self.times
        changes = times[(edges[0] < times) & (times < edges[-1])] if len(edges) else []
        if len(changes) < _FEWEST_TO_GO_ON:
            return 0, 0
        following, quarter = edges.searchsorted(changes), np.median(np.diff(edges)) / 4
        until, since = edges[following] - changes, changes - edges[following - 1]
        return float(np.mean(until < quarter)), float(np.mean(since <= quarter))

    def is_timed_by(self, clock: "Activity") -> bool:
        """True if the signal always changes at about the same point in the cycle of `clock`."""
        edges = clock.edges(1)
        if len(edges) < _FEWEST_TO_GO_ON:
            return False
        changes = self.times[(edges[0] <= self.times) & (self.times < edges[-1])]
        cycles = np.interp(changes, edges, np.arange(len(edges)))
        if len(changes) < _FEWEST_TO_GO_ON:
            # The signal has been quiet for all the edges that are remembered.
            cycles = (self.times - edges[0]) / np.diff(edges).mean()
        # As points on a circle, changes just before an edge and just after it lie together.
        return not len(cycles) or bool(abs(np.exp(2j * np.pi * cycles).mean()) > _IN_STEP)

    @property
    def pace(self) -> float:
        """The changes in one tick."""
        span = self.times[-1] - self.times[0] if len(self.times) > 2 else 0
        return (len(self.times) - 1) / span if span > 0 else 0

    def _share_of_periods_within(self, factor: float) -> float:
        """The share of a line's periods that are at most `factor` times its shortest ones."""
        periods = np.diff(self.times[::2])
        if len(periods) < 4 or (self._last is not None and self._last.shape[1] > 1):
            return 0
        return float(np.mean(periods < factor * np.quantile(periods, 0.1)))

    @property
    def is_regular(self) -> bool:
        """True for a bus that counts, or a line whose periods are as alike as a sampled clock's."""
        counts = self._changes_of_bit_0 > 0.95 * self.changes > 32
        return counts or self._share_of_periods_within(1.55) > 0.8

    @property
    def is_periodic(self) -> bool:
        """True for a regular line that has next to no longer period, as any sequence soon has."""
        return self._share_of_periods_within(1.4) > 0.995

    @property
    def never_rests(self) -> bool:
        """True for an uneven clock that software makes, and false for data with its long runs."""
        return self._share_of_periods_within(3.1) > 0.97

    @property
    def changes_from_row_to_row(self) -> bool:
        """False for data that is captured with its clock, or is sampled several times a bit."""
        return len(self.rows) > 1 and bool(np.mean(np.diff(self.rows) == 1) > 0.05)

    @property
    def shortest_pulse(self) -> float:
        """The usual length of the shortest pulses, in ticks."""
        pulses = np.diff(self.times)
        return float(pulses[pulses < 1.5 * np.quantile(pulses, 0.25)].mean())


class _RecordedBlock(NamedTuple):
    """A block in little memory. Each signal has its values, and the rows that each value lasts."""

    changes: dict[int, tuple[Indices, Levels]]
    rows: Indices
    times: Times
    unrecorded: Mask | None

    @property
    def size(self) -> int:
        values = sum(part.nbytes for parts in self.changes.values() for part in parts)
        return values + self.rows.nbytes + self.times.nbytes

    def levels(self, index: int, width: int) -> Levels:
        durations, values = self.changes[index]
        # A table's column may have turned out to be wider than its first rows showed.
        if values.shape[1] != width:
            values = np.pad(values, ((0, 0), (0, width)))[:, :width]
        return np.repeat(values, durations, axis=0)


class Survey(Waveform):
    """The opening of a capture. `of` gives the `Activity` of each of the `watched` signals.

    The survey goes on until one of the `likely` signals looks like data, however late that is. It
    then waits for up to `PATIENCE` blocks, until each of the `awaited` buses has changed often
    enough for a preview. A value that cannot be read is an error only in a `needed` signal.
    """

    def __init__(
        self,
        waveform: Waveform,
        watched: Sequence[int],
        *,
        needed: Container[int],
        likely: Sequence[int],
        awaited: Sequence[Pins],
    ) -> None:
        self.format, self.tick, self.signals = waveform.format, waveform.tick, waveform.signals
        self.rows_are, self.changes_follow_clock = waveform.rows_are, waveform.changes_follow_clock
        self.of = {index: Activity() for index in watched}
        self.blocks_read = self._size = self._even_steps = self._repeats = self._steps = 0
        self._recording = deque[_RecordedBlock]()
        optional = {index for index in watched if index not in needed}
        try:
            has_data, patience = False, PATIENCE
            for block in waveform.blocks(watched, optional=optional):
                self._take(block)
                if has_data := has_data or any(map(self._is_data, likely)):
                    patience -= 1
                    previewed = (self._is_data(at) and self._has_preview((at,)) for at in likely)
                    is_done = any(previewed) and all(map(self._has_preview, awaited))
                    if is_done or patience < 0 or self._size > _MOST_RECORDED:
                        break
                # Forget the beginning of a long idle time, and leave room for what follows it.
                while not has_data and self._size > _MOST_RECORDED // 4 and self._recording:
                    self._size -= self._recording.popleft().size
        except InputError:
            # Reading the stream will meet the damage again, unless it stops short of it.
            if all(self.of[index].changes < _FEWEST_TO_GO_ON for index in likely):
                raise

    def _is_data(self, index: int) -> bool:
        activity = self.of[index]
        return activity.changes >= _CHANGES_OF_DATA and not activity.is_regular

    def _has_preview(self, bus: Pins) -> bool:
        # A line of the sequence changes at every other bit.
        return 2 * self.activity(bus).changes * self.width_of(bus) >= PREVIEW_BITS

    def _take(self, block: Block) -> None:
        self.blocks_read += 1
        times, any_moved, changes = block.times(), np.zeros(len(block.rows), dtype=bool), {}
        for (index, activity), levels in zip(self.of.items(), block.levels, strict=True):
            begins = np.append(0, np.flatnonzero(changed(levels, None)))
            changes[index] = np.append(begins[1:], len(levels)) - begins, levels[begins]
            any_moved[begins] |= activity.follow(levels[begins], block.rows[begins], times[begins])
        self._recording.append(_RecordedBlock(changes, block.rows, times, block.unrecorded))
        self._size += self._recording[-1].size
        steps = np.diff(times) / np.diff(block.rows)
        if any_moved.any() and len(steps):
            self._steps += len(steps)
            self._repeats += int((~any_moved[1:]).sum())
            self._even_steps += int(np.isclose(steps, np.median(steps), 0.3, 0).sum())

    @property
    def rows_are_changes(self) -> bool:
        """True if the rows come at uneven times, each with a change, and so are not a bit each."""
        return self._even_steps < 0.95 * self._steps and self._repeats < 0.1 * self._steps

    def activity(self, bus: Pins) -> Activity:
        """Return the activity of the bus's busiest pin."""
        return max((self.of[pin] for pin in bus), key=lambda activity: activity.changes)

    def values(self, bus: Pins) -> Levels:
        """Return the first values that the bus takes, each once in a row, without unknown ones."""
        values = np.zeros((0, self.width_of(bus)), dtype=np.uint8)
        for block in self.blocks(bus):
            levels = np.concatenate(block.levels, axis=1)
            values = without_repeats(
                np.concatenate([values, levels[(levels < UNKNOWN).all(axis=1)]])
            )
            if len(values) >= _CHANGES_OF_DATA:
                break
        return values[:_CHANGES_OF_DATA]

    def blocks(
        self, wanted: Sequence[int], *, every_row: bool = False, optional: Container[int] = ()
    ) -> Iterator[Block]:
        """Replay the recording. Its blocks give no places, since it never causes a message."""
        for block in self._recording:
            levels = [block.levels(index, self.signals[index].width) for index in wanted]
            rows, which = block.rows, None
            if self.rows_are == "transfers":
                # A decoder also writes rows for other events, which have none of these signals.
                which = np.flatnonzero((np.concatenate(levels, axis=1) != UNKNOWN).any(axis=1))
                rows = rows[which]
            elif every_row and rows[-1] - rows[0] >= len(rows):
                rows = np.arange(rows[0], rows[-1] + 1)
                which = block.rows.searchsorted(rows, "right") - 1
            if which is None:
                yield Block(levels, rows, block.times.copy, str, block.unrecorded)
            elif len(which):
                yield Block([part[which] for part in levels], rows, block.times[which].copy, str)
