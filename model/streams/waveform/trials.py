"""Try one signal against the sequence, and describe how it behaves.

A `Trial` only gathers evidence, from the opening of the capture. `search.py` decides from that
evidence whether the signal is a stream.
"""

import shlex
from collections.abc import Iterable, Iterator
from functools import cache, cached_property, partial
from itertools import chain, pairwise

import numpy as np

from debruijn.model.bitarrays import NO_BITS, Bits
from debruijn.model.streams.account import Likeness, Recogniser
from debruijn.model.streams.waveform import names
from debruijn.model.streams.waveform.plans import Plan, Planner
from debruijn.model.streams.waveform.previews import Preview, preview, with_held_words_once
from debruijn.model.streams.waveform.signals import Levels, Pins, changed, without_repeats

_FEWEST_CHANGES = 3  # of a signal that could hold the sequence
_FEWEST_STEPS = 8  # from which a bus is taken for a counter or a shift register of any kind
# A bus that repeats a word in this many places is probably stalled by a valid that was not found.
# With fewer, the repeats are taken for a fault, as when an output freezes.
_FEWEST_HOLDS = 3
_MOST_PHASES = 64


def _counts(values: Levels) -> bool:
    """True if a bus with these successive values counts up or down, in binary or Gray code."""
    packed = np.packbits(values, axis=1, bitorder="little")
    numbers = [int.from_bytes(row.tobytes(), "little") for row in packed]
    # A step to zero is a wrap or a reset.
    steps = [new - old for old, new in pairwise(numbers) if new]
    if len(steps) < _FEWEST_STEPS:
        return len(set(steps)) == 1 and (len(steps) > 2 or steps[0] == 1)
    # Data with all its lanes stuck but one would pass each of the tests below.
    if len(set(numbers)) < 3:
        return False
    rising = sum(step > 0 for step in steps) / len(steps)
    is_gray = ((values[1:] != values[:-1]).sum(axis=1) == 1).all()
    return bool(is_gray or set(steps) <= {1, -1} or not 0.1 < rising < 0.9)


def _shifts(values: Levels) -> bool:
    """True if a bus with these successive values is a shift register."""
    old, new = values[:-1], values[1:]
    directions = (new[:, 1:] == old[:, :-1], new[:, :-1] == old[:, 1:])
    return len(new) >= _FEWEST_STEPS and any(same.all(axis=1).mean() > 0.95 for same in directions)


def _rearranged(bits: Bits, own_width: int, other_width: int) -> Iterator[Bits]:
    """Yield the bits as they would be with another bit order or byte order."""
    for width in sorted({own_width, other_width, 8} - {1}):
        # The words of a bus may begin at any bit of a serial line.
        for phase in range(0, min(width, _MOST_PHASES, len(bits)), own_width):
            words = bits[phase:][: (len(bits) - phase) // width * width].reshape(-1, width)
            yield words[:, ::-1].ravel()
            if width > 8 and width % 8 == 0:
                yield words.reshape(-1, width // 8, 8)[:, ::-1].ravel()


class Trial:
    """The evidence on one signal. Each part is worked out when it is first needed."""

    def __init__(self, bus: Pins, planner: Planner, recogniser: Recogniser) -> None:
        self.bus, self.planner, self._recogniser = bus, planner, recogniser
        self._survey, candidates = planner.survey, planner.candidates
        self.signal, self.width = self._survey.signals[bus[0]], self._survey.width_of(bus)
        self.nets, self.depth = candidates.nets(bus), candidates.depth(bus)
        is_sideband = candidates.has_plain_role(bus, candidates.likely_data[0])
        self.has_own_valid = candidates.own_valid(bus) is not None and not is_sideband
        self.names_an_output = names.names_an_output(self.signal)
        self.was_tried_further = False  # true if `preview` is by none of the usual plans
        self._activity = self._survey.activity(bus)
        self._is_live = self._activity.changes >= _FEWEST_CHANGES

    # How the signal behaves

    @cached_property
    def values(self) -> Levels:
        """The first values that the signal takes, without unknown ones."""
        return self._survey.values(self.bus)

    @property
    def is_dead(self) -> bool:
        """True if the signal never changes, or is never known."""
        return len(self.values) < 2

    @property
    def is_at_rest(self) -> bool:
        """True for a dead signal that is all zeros, all ones or unknown."""
        return self.is_dead and self.values.sum() in (0, self.width)

    @cached_property
    def is_clock_or_counter(self) -> bool:
        return _counts(self.values) if self.width > 1 else self._activity.is_regular

    @property
    def is_oversampled(self) -> bool:
        """True for a busy line whose pulses all last several clocks, as those of a UART do."""
        clock = self.preview.plan.clock if self.preview else None
        if self.width > 1 or clock is None or self._activity.changes < _FEWEST_STEPS:
            return False
        clocks_a_tick = self._survey.of[clock].pace / 2
        return self._activity.shortest_pulse * clocks_a_tick > 1.9

    @cached_property
    def _could_hold(self) -> bool:
        """False for what repeats itself, which can match a part of the sequence closely."""
        if self.width == 1:
            return self._is_live and not self._activity.is_periodic
        return self._is_live and not (_counts(self.values) or _shifts(self.values))

    # Whether it holds the sequence

    @cached_property
    def previews(self) -> list[Preview]:
        """A preview by each of the usual plans, the likeliest first."""
        plans = self.planner.plans(self.bus)
        found = [preview(self._survey, plan) for plan in (plans if self._is_live else plans[:1])]
        # A signal that lags behind another's valid would have its last words cut off by that valid.
        lagging = [
            each.plan for each in found if each.rests_for(each.idle) and self._borrows_a_valid(each)
        ]
        found += [preview(self._survey, plan._replace(qualifiers=())) for plan in lagging]
        return sorted(found, key=lambda each: (each.misses_data, self._borrows_a_valid(each)))

    def _borrows_a_valid(self, found: Preview) -> bool:
        """True if the preview's plan uses a valid that is another signal's own."""
        used = {each.signal for each in found.plan.qualifiers}
        return not (self.has_own_valid or used.isdisjoint(self.planner.candidates.owned_valids))

    def _best_of(self, previews: list[Preview]) -> tuple[Preview | None, Likeness]:
        if not previews:
            return None, Likeness()
        bits = [each.bits for each in previews]
        at, likeness = self._recogniser.best_of(bits, only_exact=not self._could_hold)
        # Parts of the sequence nearly alternate, and so does a clock with pauses.
        is_chance = self.is_clock_or_counter and not likeness.is_steady
        return previews[at], Likeness() if is_chance else likeness

    @cached_property
    def _best(self) -> tuple[Preview | None, Likeness]:
        return self._best_of(self.previews)

    @property
    def preview(self) -> Preview | None:
        """The preview that holds the sequence best, or None if the signal has no clock."""
        return self._best[0]

    @property
    def likeness(self) -> Likeness:
        return self._best[1]

    def try_further(self, first: "Trial") -> None:
        """Try the plans that a stream may need beside the `first`, unless a usual one fits well."""
        for previews in self._further_previews(first) if self._could_hold else ():
            if self.likeness.is_steady:
                return
            further = self._best_of([*previews])
            if further[1].gain > self.likeness.gain:
                self._best, self.was_tried_further = further, True

    def _further_previews(self, first: "Trial") -> Iterator[Iterable[Preview]]:
        """Yield the further previews in groups, so that the first group that fits is taken.

        Plans with a qualifier come first. One without would hide a strobe that goes missing.
        """
        plans = self.planner.further_plans(self.bus)
        sampled = cache(partial(preview, self._survey))
        for edge in dict.fromkeys(plan.edge for plan in plans):
            yield (sampled(plan) for plan in plans if plan.edge == edge and plan.qualifiers)
            yield (sampled(plan) for plan in plans if plan.edge == edge and not plan.qualifiers)
        # Only a serialiser or a deserialiser has a reason to hold each word for several clocks.
        if self.width != first.width and not self.has_own_valid:
            slower = map(with_held_words_once, chain(self.previews, map(sampled, plans)))
            yield (sampled(plan) for plan in slower if plan)

    @property
    def holds_the_sequence(self) -> bool:
        """True if the signal holds the sequence, with or without errors.

        A bus that fits better without its repeated words does not count. It has a valid that was
        not found, so its transfers are not known.
        """
        if self.likeness.is_steady or not (self.likeness.gain and self.preview) or self.width == 1:
            return self.likeness.gain > 0
        words = self.preview.words
        holds = int(np.count_nonzero(np.diff(changed(words, None).astype(int)) < 0))
        once = without_repeats(words).ravel()
        return holds < _FEWEST_HOLDS or not self._recogniser.best_of([once])[1].is_steady

    def is_exact_from_its_first_bit(self) -> bool:
        """True if even the run with which the signal begins is a part of the sequence."""
        bits = self.preview.bits if self.preview else NO_BITS
        # The recogniser skips the first run of equal bits, so it is given another one to skip.
        prefixed = np.append(bits[:1] ^ np.uint8(1), bits)
        return self._recogniser.best_of([prefixed], only_exact=True)[1].is_steady

    def is_buffer_of(self, stream: "Trial") -> bool:
        """True if the signal takes only some of the stream's words, as a skid buffer does."""
        if self.width != stream.width or not (self.preview and stream.preview):
            return False
        own = without_repeats(self.preview.words)[:_FEWEST_STEPS]
        remaining = map(bytes, stream.preview.words)
        return len(own) > 1 and all(bytes(word) in remaining for word in own)

    def _misfit_previews(self) -> list[Preview]:
        """Return previews with and without qualifiers, for a busy signal that did not fit."""
        if self.likeness.gain or not (self._could_hold and self.preview):
            return []
        plans = dict.fromkeys([self.preview.plan, self.preview.plan._replace(qualifiers=())])
        return [preview(self._survey, plan) for plan in plans]

    def is_inverted(self) -> bool:
        """True if the signal holds the sequence with the other polarity."""
        forms = [each.bits ^ np.uint8(1) for each in self._misfit_previews()]
        return self._recogniser.best_of(forms)[1].is_steady

    def is_reordered(self, stream_width: int) -> bool:
        """True if the signal holds the sequence with another order of its bits or bytes."""
        forms = [
            form
            for each in self._misfit_previews()
            for form in _rearranged(each.bits, each.plan.width, stream_width)
        ]
        return self._recogniser.best_of(forms)[1].is_steady

    def _fits(self, plans: Iterable[Plan]) -> bool:
        return self._best_of([preview(self._survey, plan) for plan in plans])[1].is_steady

    @cached_property
    def remedy(self) -> str | None:
        """A sentence with the flag that would make the signal hold the sequence, or None."""
        plans = [] if self.likeness.is_steady else self.planner.plans(self.bus)
        if self._fits(plan._replace(edge="both") for plan in plans if plan.clock is not None):
            return "the data holds the sequence at double data rate: read it with --clock-edge both"
        # A bus often has a parity bit or a tlast above its bytes.
        low = (self.width - 1) // 8 * 8
        if low and self._fits(plan._replace(width=low) for plan in plans if plan.width > low):
            return f"the low {low} bits of the data hold the sequence: read them with --width {low}"
        for keep in self.planner.keeps.suggested_for(self.bus):
            is_surveyed = all(at in self._survey.of for at in keep)
            if is_surveyed and self._fits(plan._replace(keep=keep) for plan in plans):
                name = self._survey.column_name(keep)
                return (
                    f"the bytes that {name} marks hold the sequence: if it is the data's tkeep, "
                    f"give --keep-column {shlex.quote(name)}"
                )
        return None

    @cached_property
    def refused_plan(self) -> Plan | None:
        """A plan that only the user may choose, but by which the signal would hold the sequence."""
        for plan in [] if self.likeness.is_steady else self.planner.refused_plans(self.bus):
            likeness = self._best_of([preview(self._survey, plan)])[1]
            # A line that seldom rises may pick out a word or two that are right.
            if likeness.is_steady and likeness.gain > self.likeness.gain:
                return plan
        return None
