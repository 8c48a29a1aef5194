"""Find the streams of a capture: every signal that must be compared with the sequence.

A stream is the signal whose name makes it the likeliest data, any signal that has a valid of its
own, and any other whose values hold the sequence. The outermost signals are searched first, and the
deeper ones only if that gives just one stream.

A dead output holds nothing, so it cannot be found by its values. A signal that may be one is a
*suspect*. It is not judged, but the capture cannot pass until the user has said what it is.
"""

from collections import Counter
from functools import cached_property

from debruijn.model.streams.account import Recogniser
from debruijn.model.streams.waveform import names
from debruijn.model.streams.waveform.plans import Plan
from debruijn.model.streams.waveform.previews import Preview, delay, reset_bits
from debruijn.model.streams.waveform.selection import Selection
from debruijn.model.streams.waveform.signals import RANGE, Signal
from debruijn.model.streams.waveform.trials import Trial

# An instance with up to this many signals is *simple*. A larger one usually has internal buses that
# carry other data, so a valid of their own does not make them streams.
_MOST_OF_SIMPLE_INSTANCE = 24
# A reset value of fewer bits than this fits the sequence too often by chance.
_SHORTEST_OPENING = 8


class StreamSearch:
    """Finds the `streams` and the `suspects`. The likeliest data is first, if it is a stream."""

    def __init__(self, selection: Selection, recogniser: Recogniser) -> None:
        self._selection, self._recogniser = selection, recogniser
        self._candidates = selection.candidates
        self._instance_sizes = Counter(each.scope for each in selection.planner.survey.signals)
        self.streams: list[Trial] = []
        self.suspects: list[Trial] = []
        self._likeliest = Trial(selection.likeliest, selection.planner, recogniser)
        others = (bus for bus in selection.near if bus != selection.likeliest)
        near = [self._likeliest, *(Trial(bus, selection.planner, recogniser) for bus in others)]
        if near[1:] or selection.far:
            self._search(near)
        self.streams = self.streams or [self._likeliest]
        self.streams.sort(key=lambda stream: stream is not self._likeliest)

    def _search(self, near: list[Trial]) -> None:
        """Search the `near` signals, which lie no deeper than the likeliest, and then the rest."""
        trials = near
        if not self._add_outermost(near):
            trials = [*near, *self._far]
            if not self._add_outermost(self._far):
                return
        outer, is_lone = self.streams[0], len({stream.nets for stream in self.streams}) == 1
        self.suspects += (
            trial
            for trial in trials
            if trial.depth <= outer.depth and self._is_suspect(trial, outer, is_lone=is_lone)
        )
        # The signal that is named as the data is a stream at any depth.
        if self._candidates.data_is_named:
            self._add(self._likeliest)
        if is_lone and outer.likeness.gain:
            deeper = [each for each in (*near, *self._far) if each.depth > outer.depth]
            self._add_deeper(deeper, outer)
        # A net may be a stream under one name and a suspect under another.
        explained = self._explained_nets()
        self.suspects = [each for each in self.suspects if not explained.issuperset(each.nets)]

    @cached_property
    def _far(self) -> list[Trial]:
        """The trials of the deeper signals. These need a second survey."""
        buses, signals = self._selection.far, self._selection.planner.survey.signals
        if not buses:
            return []
        awaited = [
            bus
            for bus in buses
            if names.names_an_output(signals[bus[0]]) or self._is_simple(signals[bus[0]].scope)
        ]
        planner = self._selection.surveyed(buses, awaited)
        return [Trial(bus, planner, self._recogniser) for bus in buses]

    def _is_simple(self, scope: tuple[str, ...]) -> bool:
        return self._instance_sizes[scope] <= _MOST_OF_SIMPLE_INSTANCE

    def _explained_nets(self) -> set[object]:
        """Return the nets of the streams, and of their clocks and qualifiers."""
        plans = (stream.preview.plan for stream in self.streams if stream.preview)
        return {net for plan in plans for net in self._candidates.nets(plan.signals)}

    def _add(self, trial: Trial) -> None:
        """Add a stream, unless it is another name for one. With another valid it is a new one."""
        identity = self._candidates.identity
        same_data = [identity(stream.bus) for stream in self.streams if stream.nets == trial.nets]
        is_new = not same_data or (trial.has_own_valid and identity(trial.bus) not in same_data)
        if is_new and trial.preview:
            self.streams.append(trial)

    def _add_outermost(self, trials: list[Trial]) -> bool:
        """Add the streams of the outermost level that has any. Return whether there is one."""
        for depth in sorted({trial.depth for trial in trials}):
            level = [trial for trial in trials if trial.depth == depth]
            first = max(level, key=lambda trial: trial.likeness.gain)
            for trial in level:
                if first.likeness.gain:
                    trial.try_further(first)
                is_named = trial is self._likeliest and self._candidates.data_is_named
                if is_named or trial.has_own_valid or trial.holds_the_sequence:
                    self._add(trial)
            if self.streams:
                return True
        return False

    def _add_deeper(self, trials: list[Trial], outer: Trial) -> None:
        """Add the streams inside the design that come after the lone outer stream.

        Inside a design, many signals carry the sequence only in part, or carry something else under
        a valid of their own. So a signal counts only if it plainly repeats the outer stream, unless
        it is named as an output or its instance is simple.
        """
        assert outer.preview
        delays = {each: {delay(own, outer.preview) for own in each.previews} for each in trials}
        # Any fault of a signal that has the bits earlier would show in the outer stream. So the
        # instance of such a signal is the source, and only its outputs need a check.
        earlier = [each for each in trials if any(rows and rows < 0 for rows in delays[each])]
        sources = {trial.signal.scope for trial in earlier}
        for trial in trials:
            scope = trial.signal.scope
            in_source = any(scope[:depth] in sources for depth in range(len(scope) + 1))
            if trial in earlier or (in_source and not trial.names_an_output):
                continue
            if trial.names_an_output or self._is_simple(scope):
                trial.try_further(outer)
                is_buffer = not trial.names_an_output and trial.is_buffer_of(outer)
                is_stream = trial.holds_the_sequence or (trial.has_own_valid and not is_buffer)
            else:
                is_stream = bool(delays[trial] - {None}) and trial.likeness.is_steady
            if is_stream:
                self._add(trial)
            elif self._is_deep_suspect(trial, outer):
                self.suspects.append(trial)

    @cached_property
    def _first_error_nets(self) -> set[object]:
        """The nets on which our checker holds its first error. They stay at 0 in a good run."""
        signals = self._selection.planner.survey.signals
        ports = [at for at, signal in enumerate(signals) if names.holds_first_error(signal)]
        wires = [at for port in ports for at in self._wires_on(signals[port])]
        return set(self._candidates.nets([*ports, *wires]))

    def _wires_on(self, port: Signal) -> list[int]:
        """Return the wires `expected` and `received` outside the checker that has this port.

        Icarus does not show that a wire is the same net as the output register that drives it. So
        both wires must be there, as quiet as those ports are, and with no other connection.
        """
        survey, nets = self._selection.planner.survey, self._candidates.nets
        wires = [
            at
            for at, activity in survey.of.items()
            if survey.signals[at].scope == port.scope[:-1]
            and survey.signals[at].width == port.width
            and RANGE.sub("", survey.signals[at].name) in ("expected", "received")
            and activity.changes <= 1
            and nets(range(len(survey.signals))).count(*nets([at])) == 1
        ]
        return wires if port.scope and len(wires) == 2 else []

    def _could_be_output(self, trial: Trial, stream: Trial) -> bool:
        """False for a signal that is plainly something else, by its name or its behaviour."""
        name = trial.signal.name
        # Verilator dumps a parameter as a wire. A constant of all zeros or ones may be a dead bus.
        is_setting = len(trial.values) == 1 and (trial.width == 32 or not trial.is_at_rest)
        is_in_capitals = name.isupper() and not stream.signal.name.isupper()
        return not (
            self._candidates.is_no_output(trial.bus)
            or not self._first_error_nets.isdisjoint(trial.nets)
            or (is_setting and is_in_capitals and names.role_of(name) != "data")
            or trial.is_clock_or_counter
            or self._candidates.has_plain_role(trial.bus, stream.bus)
            or self._selection.is_idle_spi(trial.bus)
        )

    def _is_suspect(self, trial: Trial, stream: Trial, *, is_lone: bool) -> bool:
        """Decide for a signal that lies no deeper than the outermost streams."""
        if trial in self.streams:
            return False
        has_their_width = any(trial.width == each.width for each in self.streams)
        if (is_lone or has_their_width) and trial.is_inverted():
            return not any(names.are_a_pair(trial.signal, each.signal) for each in self.streams)
        if is_lone and (trial.likeness.gain or trial.is_reordered(stream.width)):
            return True
        if not self._could_be_output(trial, stream):
            return False
        if not is_lone:
            return has_their_width and (trial.names_an_output or names.is_q(trial.signal))
        scope = trial.signal.scope
        is_beside = stream.signal.scope[: len(scope)] == scope
        is_named_as_data = self._candidates.data_is_named and trial.bus in self._selection.rivals
        return (
            (has_their_width and (is_beside or trial.names_an_output))
            or (trial.names_an_output and trial.is_dead)
            or (is_named_as_data and not trial.is_oversampled)
        )

    def _is_deep_suspect(self, trial: Trial, stream: Trial) -> bool:
        """Decide for a signal that lies deeper than the lone stream."""
        if trial.width != stream.width:
            return False
        stands_out = trial.names_an_output or (trial.width > 1 and names.ends_in_out(trial.signal))
        if not stands_out and self._is_simple(trial.signal.scope):
            stands_out = trial.is_inverted() or (trial.is_at_rest and trial.width > 1)
        return stands_out and self._could_be_output(trial, stream)

    def plans_of(self, stream: Trial) -> list[Plan]:
        """Return the plans by which a stream may be read, the likeliest first."""
        if len(self.streams) == 1 or not (stream.likeness.gain and stream.preview):
            return stream.planner.plans(stream.bus)
        return [stream.preview.without_first(self._reset_bits(stream, stream.preview)).plan]

    def _reset_bits(self, stream: Trial, own: Preview) -> int:
        """Return how many of a stream's first bits are only its reset value."""
        others = [each.preview for each in self.streams if each.preview and each is not stream]
        skips = [(reset_bits(own, other), other) for other in others]
        count, other = max(skips, key=lambda skip: skip[0], default=(0, own))
        if stream.has_own_valid or not count:
            return 0
        # The sequence itself opens with a long run. A stream that does not lag behind the other one
        # keeps that run, so that its loss from the other one shows.
        lags = own.rows[count] > other.rows[0]
        is_data = not lags and count >= _SHORTEST_OPENING and stream.is_exact_from_its_first_bit()
        return 0 if is_data else count
