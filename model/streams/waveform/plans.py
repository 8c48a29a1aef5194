"""The ways to sample a signal: on which clock, and with which qualifiers.

A `Plan` is one such way. `Planner` proposes the plans for a signal, the likeliest first, from the
names and the behaviour of the other signals. The data's own bits have no say here. What the user
chose is never second-guessed.
"""

from collections.abc import Iterator
from itertools import islice
from numbers import Real
from typing import NamedTuple

import numpy as np

from debruijn.model.errors import InputError, quoted
from debruijn.model.streams.options import CLOCK_EDGES, ReadOptions
from debruijn.model.streams.waveform import names
from debruijn.model.streams.waveform.candidates import QUALIFIERS, Candidates
from debruijn.model.streams.waveform.keeps import Keeps
from debruijn.model.streams.waveform.signals import Levels, Mask, Pins, Waveform, rate_text
from debruijn.model.streams.waveform.survey import Survey

_MOST_TRIED = 2  # clocks, and qualifiers, that are tried at first for one signal
_MOST_TRIED_FURTHER = 6


class Qualifier(NamedTuple):
    """A signal that must be at `level` for the data to count."""

    signal: int
    level: int = 1
    is_sure: bool = True  # the user gave it, or it is the data's own handshake


class Plan(NamedTuple):
    """One way to sample a signal. With neither a clock nor a rate, each row is a sample."""

    data: Pins
    width: int  # how many of the data's low bits are read
    bit_order: str
    clock: int | None = None
    edge: str = "rising"
    qualifiers: tuple[Qualifier, ...] = ()
    keep: Pins = ()
    last: int | None = None  # tlast, which is read only for the check of packet ends
    rate: float | None = None  # words in a tick, for a line that has no clock
    # The rest is for a stream that is read beside others, and has no valid to say these things.
    first_row: int = 0  # the words before this row are the register's reset value
    stride: int = 1  # each word is held for this many clocks
    length: int | None = None  # after this many bits the signal must rest

    @property
    def signals(self) -> list[int]:
        """All the signals that are needed, in the order of their columns in a row of levels."""
        others = (self.last, *(each.signal for each in self.qualifiers), self.clock)
        return [*self.data, *self.keep, *(signal for signal in others if signal is not None)]

    @property
    def has_guessed_qualifier(self) -> bool:
        return not all(qualifier.is_sure for qualifier in self.qualifiers)

    def qualifier_levels(self, levels: Levels) -> Levels:
        end = levels.shape[1] - (self.clock is not None)
        return levels[:, end - len(self.qualifiers) : end]

    def last_levels(self, levels: Levels) -> Levels:
        return levels[:, -1 - len(self.qualifiers) - (self.clock is not None)]

    def disabled(self, levels: Levels, *, surely: bool = False) -> Mask:
        """Mark the rows in which a qualifier is inactive. With `surely`, ignore guessed ones."""
        disabled = np.zeros(len(levels), dtype=bool)
        for qualifier, column in zip(self.qualifiers, self.qualifier_levels(levels).T, strict=True):
            if qualifier.is_sure or not surely:
                disabled |= column == 1 - qualifier.level
        return disabled

    def condition(self, waveform: Waveform) -> str:
        """Describe the qualifiers, as in "tvalid and tready high"."""
        parts = {
            word: [waveform.named(each.signal) for each in self.qualifiers if each.level == level]
            for level, word in enumerate(("low", "high"))
        }
        return " and ".join(
            f"{' and '.join(lines)} {word}" for word, lines in parts.items() if lines
        )


def _words_a_tick(waveform: Waveform, rate: object) -> float | None:
    """Check the user's --bit-rate, and convert it to the file's unit of time."""
    if rate is None:
        return None
    if isinstance(rate, bool) or not isinstance(rate, Real) or not 0 < float(rate) < 1e15:
        raise InputError(f"the bit rate must be a positive number, not {quoted(rate)}")
    if waveform.tick is None and float(rate) > 1:
        raise InputError(
            "the file has no times in seconds: give --bit-rate as bits in a row, such as 0.25"
        )
    return float(rate) * (waveform.tick or 1)


class Planner:
    """Proposes plans for the signals that the `survey` watched."""

    def __init__(
        self, survey: Survey, candidates: Candidates, keeps: Keeps, options: ReadOptions
    ) -> None:
        self.survey, self.candidates, self.keeps, self._options = survey, candidates, keeps, options
        self._signals, self._given, self._lines = survey.signals, candidates.given, candidates.lines
        self._rate = _words_a_tick(survey, options.bit_rate)
        if self._rate and (any(self._given.values()) or keeps.given):
            raise InputError(
                "--bit-rate is for a lone data line: leave out clock, valid, ready and keep"
            )
        self.unnamed_clock = self._busiest_steady_line()

    # The likeliest data

    def _dullness(self, data: Pins) -> int:
        """Return 0 for a signal that is busy like data, and up to 3 for one that is less like it.

        A line that never changes is likelier to be dead data than one that pulses now and then.
        """
        activity = self.survey.activity(data)
        pace = max(each.pace for each in self.survey.of.values())
        if activity.pace and (self.candidates.data_is_named or activity.pace > pace / 64):
            return int(activity.is_regular)
        return 3 if activity.changes else 2

    def _is_slow(self, data: Pins) -> bool:
        """True if another candidate is much busier, as data is beside its chip select."""
        busy = (bus for bus in self.candidates.likely_data if self._dullness(bus) == 0)
        paces = [self.survey.activity(bus).pace for bus in busy if self.unnamed_clock not in bus]
        return 4 * self.survey.activity(data).pace < max(paces, default=0)

    def rank(self, data: Pins) -> tuple[object, ...]:
        """Return a key that is lowest for the likeliest of `Candidates.likely_data`."""
        if self.candidates.data_is_named:
            needed_high = [each.signal for each in next(self._conditions(data)) if each.level]
            never_counts = not all(self.survey.of[line].ever_high for line in needed_high)
            return self._dullness(data), never_counts, self.survey.width_of(data) == 1
        is_clock, prominence = self.unnamed_clock in data, names.prominence(self._signals[data[0]])
        return is_clock, self._dullness(data), prominence, self._is_slow(data)

    # The clock

    def _busiest_steady_line(self) -> int | None:
        """Find a clock with no name: the busiest line, if it is steady or twice as busy as data."""
        lines, of = self._lines(None), self.survey.of
        is_named = "clock" in self._given or any(of[at].is_regular for at in self._lines("clock"))
        if is_named or self._rate or not lines:
            return None
        clock = max(lines, key=lambda at: of[at].changes)
        rest = [of[at] for bus in self.candidates.likely_data for at in bus if at != clock]
        busiest = max((activity.changes for activity in rest), default=None)
        if busiest is None or of[clock].changes <= busiest:
            return None
        outpaces = 1.8 * busiest < of[clock].changes < 16 * busiest
        return clock if of[clock].is_regular or of[clock].never_rests or outpaces else None

    def _fast_clocks(self, data: Pins) -> list[int]:
        """Return the named clocks that are fast enough for the data, the nearest first."""
        changes = self.survey.activity(data).changes
        needed = max(changes // 2 if self._options.clock_edge == "both" else changes, 1)
        clocks = self.candidates.nearest(data, "clock")
        return [at for at in clocks if self.survey.of[at].changes > needed]

    def _own_clocks(self, data: Pins) -> list[int]:
        """Return the clocks that the names give to a signal with a valid. They are equally near."""
        if self.candidates.named_valid(data) is None:
            return []
        signals = self._signals
        apart = {
            at: names.separation(signals[at], signals[data[0]]) for at in self._fast_clocks(data)
        }
        return [at for at in apart if apart[at] == min(apart.values())]

    def _keeps_to_own_clock(self, data: Pins) -> bool:
        activity, of = self.survey.activity(data), self.survey.of
        return any(activity.is_timed_by(of[clock]) for clock in self._own_clocks(data))

    def _may_clock(self, line: int, data: Pins) -> bool:
        """False if sampling by this line, and not by the data's own clock, could hide a fault.

        A stage that transfers every word twice looks clean on any line that toggles at half the
        rate of its clock.
        """
        own, is_named = self._own_clocks(data), line in self.candidates.nearest(data, "clock")
        if self.survey.rows_are == "clocks":
            return is_named or self.candidates.named_valid(data) is None
        if not own or line in own:
            return True
        is_register = any(self.survey.of[line].is_timed_by(self.survey.of[at]) for at in own)
        return not self._keeps_to_own_clock(data) and (is_named or not is_register)

    def _steady_lines(self, data: Pins) -> list[int]:
        lines = [*self.candidates.nearest(data, "clock"), *self._lines(None)]
        steady = [at for at in lines if at not in data and self.survey.of[at].is_regular]
        return [] if "clock" in self._given else steady

    def _named_clocks(self, data: Pins) -> list[int]:
        """Return the nearest clocks that are fast enough for the data, or else the nearest one."""
        allowed = (at for at in self._fast_clocks(data) if self._may_clock(at, data))
        rows_are_clocks = self.survey.rows_are == "clocks" and "clock" not in self._given
        nearest = [] if rows_are_clocks else self.candidates.nearest(data, "clock")[:1]
        return [*islice(allowed, _MOST_TRIED)] or nearest

    def _rows_will_do(self, data: Pins) -> bool:
        """True if each row could be one sample of the data, with no clock."""
        rows_are, activity = self.survey.rows_are, self.survey.activity(data)
        if rows_are == "changes":
            return False
        qualified = any(self._lines(role) for role in ("valid", "ready"))
        qualified = qualified or (rows_are == "clocks" and bool(self._lines("enable")))
        if rows_are == "transfers" or (rows_are == "clocks" and qualified):
            return True
        if self.survey.rows_are_changes and self._signals[data[0]].width == 1:
            return False
        is_bus = self.survey.width_of(data) > 1
        # On a chip, a slow bus may be the parallel side of a line that has a bit in every row.
        neighbours = self.survey.of.values() if rows_are == "clocks" and is_bus else []
        busy = (activity, *(each for each in neighbours if not each.is_periodic))
        is_fast = any(each.changes_from_row_to_row for each in busy)
        return qualified or is_fast or activity.changes < 16

    def _clocks(self, data: Pins) -> list[int | None]:
        """Return the clocks to try. None stands for a sample in each row."""
        rows: list[int | None] = [None] if self._rows_will_do(data) else []
        on_chip, unnamed = self.survey.rows_are == "clocks", self.unnamed_clock
        if clocks := self._named_clocks(data):
            return [*clocks, *(rows if on_chip and "clock" not in self._given else [])]
        if unnamed is None or unnamed in data or (rows and not self._may_clock(unnamed, data)):
            return rows
        qualified = on_chip and self._lines("valid")
        is_fast = self.survey.activity(data).changes_from_row_to_row
        return [*rows, unnamed] if is_fast or qualified else [unnamed, *rows]

    def _edge(self, clock: int | None) -> str:
        # LiteScope makes up a clock that rises as each sample begins, the first included.
        is_made_up = clock is not None and self._signals[clock].name == "scope_clk"
        return "falling" if is_made_up else self._options.clock_edge

    def _further_edges(self, data: Pins) -> list[str]:
        """Return the edges to try for a second stream, beginning with the user's.

        Beside a clock that the names give, the other edge is tried only if an analyser caught the
        data changing at this one. Both edges are tried only if the data changes at both.
        """
        edge, activity = self._options.clock_edge, self.survey.activity(data)
        if not (clocks := [self.survey.of[at] for at in self._own_clocks(data)]):
            return [*dict.fromkeys([edge, *CLOCK_EDGES])]
        edges, is_analyser = [edge], not self.survey.changes_follow_clock
        if is_analyser and any(sum(activity.near_edges(each, edge)) > 0.25 for each in clocks):
            edges += ["rising", "falling"]
        if not self._keeps_to_own_clock(data):
            edges.append("both")
        return [*dict.fromkeys(edges)]

    def no_clock(self, data: Pins) -> InputError:
        """Return the error for a signal that has no plan."""
        activity, name = self.survey.activity(data), quoted(self.survey.named(*data))
        message = f"there is no clock for the data {name}: give --clock-column, or --bit-rate"
        if activity.pace:
            rate = 1 / (activity.shortest_pulse * (self.survey.tick or 1))
            message += f" (its shortest pulses suggest {rate_text(float(f'{rate:.3g}'))})"
        return InputError(message)

    # The qualifiers

    def _handshake(
        self, data: Pins, valid: int | None, *, is_sure: bool, borrowed: bool = False
    ) -> tuple[Qualifier, ...]:
        """Return `valid` with the ready that goes with it. A `borrowed` one is another signal's."""
        signals, level = self._signals, self.candidates.active_level
        found = [] if valid is None else [Qualifier(valid, level(valid, data), is_sure)]
        stem = names.stem_of(signals[data[0]], *(signals[each.signal] for each in found))
        readies = self.candidates.nearest(data, "ready")
        if valid is not None and "ready" not in self._given:
            readies = [at for at in readies if not self.candidates.answers_another(at, valid)]
        if borrowed and valid is not None:
            readies.sort(key=lambda ready: names.distance(signals[ready], signals[valid]))
        for ready in readies:
            if "ready" in self._given or names.belongs(signals[ready], stem):
                return (*found, Qualifier(ready, level(ready, data), is_sure))
        return (*found,)

    def _live_qualifiers(self, data: Pins) -> list[int]:
        # Of several chip selects, only the user knows which device is meant.
        roles = QUALIFIERS if len(self._lines("select")) == 1 else QUALIFIERS[:-1]
        return [at for at in self.candidates.nearest(data, *roles) if self.survey.of[at].changes]

    def _conditions(self, data: Pins) -> Iterator[tuple[Qualifier, ...]]:
        """Yield the sets of qualifiers to try, the likeliest first.

        The data's own valid is never dropped, since that could hide a fault. Others are guesses.
        """
        valids = self.candidates.nearest(data, "valid")

        def agrees(line: int) -> bool:
            return names.may_qualify(self._signals[line], self._signals[data[0]])

        if "valid" in self._given or (valids and agrees(valids[0])):
            handshake = self._handshake(data, next(iter(valids), None), is_sure=True)
            yield handshake
            # A ready in another instance may belong to another interface.
            scopes = {self._signals[each.signal].scope for each in handshake}
            if len(scopes) > 1 and "ready" not in self._given:
                yield handshake[:1]
            return
        live = self._live_qualifiers(data)
        likely = [at for at in live if at in valids or agrees(at)]
        ordered = [*likely, None, *(at for at in live if at not in likely)]
        for valid in dict.fromkeys([*ordered[: _MOST_TRIED + 1], None]):
            yield self._handshake(data, valid, is_sure=valid is None and not valids)

    # Whole plans

    def dead_keep(self, data: Pins) -> Pins:
        """Return the tkeep of a live bus if it is never high, and the user did not choose it.

        It may be broken or just unconnected. The data is read without it, but cannot pass.
        """
        keep = self.keeps.of(data)
        is_dead = not any(self.survey.of[at].ever_high for at in keep)
        is_data_live = self.survey.activity(data).changes > 1
        return keep if is_dead and is_data_live and keep != self.keeps.given else ()

    def _unclocked(self, data: Pins) -> Plan:
        """Return a plan with no clock yet. A --width that is less than the bus's takes low bits."""
        options, width = self._options, self.survey.width_of(data)
        keep = () if self._rate or self.dead_keep(data) else self.keeps.of(data)
        width = min(options.width or width, width)
        return Plan(data, width, options.bit_order, keep=keep, rate=self._rate)

    def plans(self, data: Pins) -> list[Plan]:
        """Return the usual plans for a signal, the likeliest first. There may be none."""
        plan = self._unclocked(data)
        if self._rate:
            return [plan]
        return [
            plan._replace(clock=clock, edge=self._edge(clock), qualifiers=qualifiers)
            for clock in self._clocks(data)
            for qualifiers in self._conditions(data)
        ]

    def refused_plans(self, data: Pins) -> list[Plan]:
        """Return the plans with a clock or an edge that only the user may choose."""
        lines = [at for at in self._steady_lines(data) if not self._may_clock(at, data)]
        edges = [edge for edge in ("rising", "falling") if edge not in self._further_edges(data)]
        refused: list[Plan] = []
        for plan in self.plans(data)[:1]:
            refused += (plan._replace(clock=line) for line in lines[:_MOST_TRIED_FURTHER])
            refused += (plan._replace(edge=edge) for edge in edges)
        return refused

    def further_plans(self, data: Pins) -> list[Plan]:
        """Return more plans for a second stream, which need not be sampled as the first one is.

        They try more clocks, their other edges, and the handshakes of other signals or none at all.
        The signal's own valid is still never dropped, nor the clock that goes with it.
        """
        if self._rate:
            return []
        steady = [at for at in self._steady_lines(data) if self._may_clock(at, data)]
        clocks = [*self._clocks(data), *steady]
        clocks += [None] if self.survey.rows_are == "clocks" else []
        # One clock has a name in each instance that it enters.
        by_net: dict[object, int | None] = {}
        for clock in clocks:
            by_net.setdefault(None if clock is None else self.candidates.nets([clock]), clock)
        conditions = [*self._conditions(data)]
        if self.candidates.own_valid(data) is None:
            conditions.append(())
            # A strobe may have any name, such as `rx_done` beside `rx_byte`.
            stem = names.stem_of(self._signals[data[0]])
            related = [at for at in self._lines(None) if stem & names.stem_of(self._signals[at])]
            strobes = [at for at in related if at not in data and self.survey.of[at].changes]
            for valid in [*self._live_qualifiers(data), *strobes][:_MOST_TRIED_FURTHER]:
                conditions.append(self._handshake(data, valid, is_sure=False, borrowed=True))
        plan, usual = self._unclocked(data), self.plans(data)
        further = (
            plan._replace(clock=clock, edge=edge, qualifiers=qualifiers)
            for edge in self._further_edges(data)
            for clock in [*by_net.values()][:_MOST_TRIED_FURTHER]
            for qualifiers in dict.fromkeys(conditions)
            if clock is not None or edge == self._options.clock_edge
        )
        return [plan for plan in further if plan not in usual]
