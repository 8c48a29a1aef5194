"""The steps of a link test, which are the same for every instrument, and the verdict at its end.

`Procedure` starts the generator, waits for a lock, injects an error and sees it counted, and then
measures. `LinkTally` adds up the samples of the measurement. `LinkDiagnosis` keeps the latest
samples, to say why a link has no lock or no data.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce
from operator import and_

from debruijn.boards.link_test.goal import MOST_UNDECIDED_ERRORS, Goal, is_ruled_out, is_shown
from debruijn.boards.link_test.instrument import (
    CorruptCountsError,
    Counts,
    Identity,
    Instrument,
    LinkSample,
    Patience,
)
from debruijn.boards.link_test.report import LinkReport, duration_text, lanes_text
from debruijn.boards.serial_port.reading import INTERRUPTED
from debruijn.hdl.bert.registers import EVENT_BITS
from debruijn.hdl.checker.lock import ERRORS_TO_UNLOCK
from debruijn.model.errors import ToolError
from debruijn.model.interrupts import finishing_on_interrupt
from debruijn.model.parameters import CONCATENATION_RULES
from debruijn.model.verification.wording import plural

# Seconds between two samples. The first wait of a measurement is longer. Counts that are cleared by
# accident after it are then still lower at the next sample, which gives the clear away.
_POLL_TIME, _FIRST_POLL_TIME = 0.1, 0.25
# The longest wait for data after Ctrl-C, and the shortest pause in the data that is reported.
_BRIEF_WAIT = 1.0
# The diagnosis rests on this many samples.
_SAMPLES_KEPT = 3
# If the words repeat sooner than this, a working lane may well stay at one level.
_FEWEST_DIFFERENT_WORDS = 16


def _lanes(mask: int, width: int) -> tuple[int, ...]:
    return tuple(lane for lane in range(width) if mask >> lane & 1)


class LinkDiagnosis:
    """Names what is wrong with a link, from its latest samples."""

    def __init__(self, identity: Identity, *, invert: bool) -> None:
        self._identity, self._invert = identity, invert
        self.samples = deque[LinkSample](maxlen=_SAMPLES_KEPT)

    @property
    def has_data(self) -> bool:
        return any(sample.data for sample in self.samples)

    @property
    def words_repeat(self) -> bool:
        """Whether the period has so few words that a working lane may stay at one level."""
        width, period = self._identity.width, 1 << (self._identity.order or 0)
        return width > 1 and period // math.gcd(period, width) < _FEWEST_DIFFERENT_WORDS

    def stuck_lanes(self) -> tuple[int, ...]:
        masks = [sample.stuck_lanes for sample in self.samples if sample.data]
        if len(masks) < _SAMPLES_KEPT or self.words_repeat:
            return ()
        *_, previous, latest = self.samples
        if latest.locked:
            # In part of a period a lane can rest at the right level. A stuck one keeps erring.
            masks.append(latest.error_lanes if latest.counts.errors > previous.counts.errors else 0)
        return _lanes(reduce(and_, masks), self._identity.width)

    def stuck_fault(self) -> str | None:
        lanes = self.stuck_lanes()
        if len(lanes) == self._identity.width:
            return "a dead line: the received data stays at one level"
        return f"stuck at one level: {lanes_text(lanes)}" if lanes else None

    def why_no_bits(self) -> str:
        """Why the checker counts no bits."""
        latest = self.samples[-1]
        if latest.rx_stopped:
            nor_tx = ", nor is tx_clk" if latest.tx_stopped else ""
            return f"a stopped clock: rx_clk is not running{nor_tx}"
        if latest.inverted and not latest.locked and not self._invert:
            return "the link inverts the data: if it should, test it with --invert"
        if latest.tx_stopped:
            return "a stopped clock: tx_clk is not running"
        if not self.has_data:
            return "a silent link: no data arrives, though rx_clk is running"
        return self.stuck_fault() or self._why_no_lock()

    def _why_no_lock(self) -> str:
        if self._identity.design == "loopback":
            return "no lock: the line is dead, stuck or very noisy, or its delay does not suit"
        causes = "no lock: the data is very noisy, or of another order or rule"
        if self.words_repeat:
            causes += ", or a lane is stuck"
        if self._invert:
            return f"{causes}, or is not inverted as --invert says"
        if self._identity.rule not in CONCATENATION_RULES:
            return f"{causes}, or is inverted and needs --invert"
        return causes


class LinkTally:
    """What has been seen since a measurement began with the sample `origin`."""

    def __init__(self, origin: LinkSample) -> None:
        self._origin = self.latest = self._last_growth = origin
        self._was_unlocked = not origin.locked
        self._unbroken_from = origin.counts.bits
        self.longest_unbroken = self.error_lanes = self.slip_size = 0
        self.longest_pause = 0.0

    @property
    def seconds(self) -> float:
        return self.latest.time - self._origin.time

    @property
    def seconds_without_bits(self) -> float:
        return self.latest.time - self._last_growth.time

    @property
    def counts(self) -> Counts:
        counts = self.latest.counts.since(self._origin.counts)
        # A BERT counts a stopped clock as a loss only later, and a loopback misses some short ones.
        return counts._replace(losses=max(counts.losses, counts.slips, int(self._was_unlocked)))

    def add(self, sample: LinkSample) -> bool:
        """Take in the next sample, and return whether it has more bits."""
        grown = sample.counts.since(self.latest.counts)
        if grown.bits:
            self.longest_pause = max(self.longest_pause, self.seconds_without_bits)
            self._last_growth = sample
        if grown.slips:
            self.slip_size = sample.slip_size
        # After a loss of lock, the same part of the period may come again.
        if grown.losses or grown.slips:
            self._unbroken_from = sample.counts.bits
        self.longest_unbroken = max(self.longest_unbroken, sample.counts.bits - self._unbroken_from)
        self._was_unlocked |= sample.lost or not sample.locked
        self.error_lanes |= sample.error_lanes
        self.latest = sample
        return bool(grown.bits)


class Procedure:
    """One run of a link test. `LinkTest.run` describes the parameters."""

    def __init__(
        self,
        instrument: Instrument,
        goal: Goal,
        *,
        invert: bool,
        timeout: float,
        watch: Callable[[LinkReport], object] | None,
    ) -> None:
        self._instrument, self._identity, self._goal = instrument, instrument.identity, goal
        self._invert, self._timeout, self._watch = invert, timeout, watch
        self._diagnosis = LinkDiagnosis(self._identity, invert=invert)
        self._tally: LinkTally | None = None
        self._injected = self._interrupted = False
        self._inverted: bool | None = None
        self._errors_before = 0  # those of the link's own, while the injected error was awaited

    def run(self, *, inject: bool) -> LinkReport:
        self._instrument.start(invert=self._invert)
        fault = self._wait_for_lock() or (self._test_by_injection() if inject else None)
        if fault:
            return replace(self._report(), fault=fault)
        self._tally = tally = LinkTally(self._instrument.begin_measurement())
        try:
            with finishing_on_interrupt(self._interrupt):
                fault = self._measure(tally)
        except CorruptCountsError as error:
            return replace(self._report(), understood=False, ended=str(error))
        except ToolError as error:
            return self._judge(tally, None, trouble=str(error))
        return self._judge(tally, fault)

    def _interrupt(self) -> None:
        self._interrupted = True

    # The steps. Each returns the fault that ends the test, or None.

    def _next_sample(self, wait: float = _POLL_TIME) -> LinkSample:
        while (sample := self._instrument.sample(wait)) is None:
            self._show_progress()
            wait = _POLL_TIME
        self._diagnosis.samples.append(sample)
        if sample.locked or sample.inverted:
            self._inverted = sample.inverted
        return sample

    def _growth(self, seconds: float) -> Iterator[Counts]:
        """Take samples for `seconds`, and yield how much the counts have grown at each."""
        patience = Patience(seconds)
        while patience.allows_a_try():
            before = self._diagnosis.samples[-1]
            yield self._next_sample().counts.since(before.counts)

    def _wait_for_lock(self) -> str | None:
        # Bits are counted only while locked. Unlike `locked`, that also shows a lock that is brief.
        self._next_sample(0)
        if any(grown.bits > 0 for grown in self._growth(self._timeout)):
            return None
        return self._diagnosis.why_no_bits()

    def _test_by_injection(self) -> str | None:
        """Inject an error, and wait until it has crossed the link, however long the link's delay.

        A request can get lost, so there may be a second. The first may be only late, so then both
        errors are awaited. Otherwise the second could arrive during the measurement.
        """
        errors = 0
        for requests in (1, 2):
            self._instrument.inject()
            for grown in self._growth(requests * self._timeout):
                errors += max(grown.errors, 0)
                if errors >= requests:
                    break
            if errors:
                self._injected, self._errors_before = True, max(errors - requests, 0)
                return None
            latest = self._diagnosis.samples[-1]
            if latest.tx_stopped or not latest.locked or not self._diagnosis.has_data:
                return self._diagnosis.why_no_bits()
        return (
            "the injected error was not counted, so the data does not come from this generator: "
            "between two boards, give --no-inject"
        )

    def _measure(self, tally: LinkTally) -> str | None:
        patience, samples_past_goal = Patience(self._timeout), 0
        wait = min(_FIRST_POLL_TIME, self._goal.seconds or math.inf)
        while True:
            has_grown, wait = tally.add(self._next_sample(wait)), _POLL_TIME
            self._show_progress()
            if tally.latest.saturated:
                raise ToolError("a counter is full, so it has stopped counting")
            if self._invert and self._inverted is False:
                return "the link does not invert the data: leave out --invert"
            is_due = self._interrupted or not self._seconds_left(tally)
            samples_past_goal = samples_past_goal + 1 if is_due else 0
            # Only a sample after the one that reached the goal can show that data still comes.
            # Without a lock, the diagnosis needs a few more.
            if has_grown and samples_past_goal > (1 if tally.latest.locked else _SAMPLES_KEPT):
                return None
            if has_grown:
                patience = Patience(self._timeout)
            user_is_waiting = self._interrupted and tally.seconds_without_bits > _BRIEF_WAIT
            if user_is_waiting or not patience.allows_a_try():
                return self._diagnosis.why_no_bits()

    # The report

    def _seconds_left(self, tally: LinkTally) -> float:
        return self._goal.seconds_left(tally.counts, tally.seconds, self._identity.order)

    def _show_progress(self) -> None:
        if self._watch and self._tally:
            left = self._seconds_left(self._tally)
            self._watch(replace(self._report(), seconds_left=left if left < math.inf else None))

    def _report(self) -> LinkReport:
        """The figures so far, without a verdict."""
        identity, tally, latest = self._identity, self._tally, self._diagnosis.samples[-1]
        report = LinkReport(
            design=identity.design,
            order=identity.order,
            rule=identity.rule,
            width=identity.width,
            injected=self._injected,
            ber_limit=self._goal.ber,
            locked=latest.locked,
            inverted=self._inverted,
            stuck_lanes=self._diagnosis.stuck_lanes(),
            corrupt_messages=self._instrument.corrupt_messages,
        )
        if tally is None:
            return report
        counts, order = tally.counts, identity.order
        # Every slip breaks the lock, so without a loss even a design that cannot count them had 0.
        knows_slips = identity.counts_slips or not (counts.losses or self._may_have_lost(counts))
        error_lanes = tally.error_lanes if identity.width > 1 else int(counts.errors > 0)
        return replace(
            report,
            seconds=tally.seconds,
            bits=counts.bits,
            errors=counts.errors,
            losses=counts.losses,
            slips=counts.slips if knows_slips else None,
            slip_size=tally.slip_size if counts.slips else None,
            error_lanes=_lanes(error_lanes, identity.width),
            coverage=None if order is None else min(tally.longest_unbroken / (1 << order), 1.0),
        )

    def _may_have_lost(self, counts: Counts) -> bool:
        return self._instrument.may_hide_losses and counts.errors >= ERRORS_TO_UNLOCK

    def _fault_in(self, counts: Counts) -> str | None:
        """The fault that the counts prove, however the test ended."""
        if counts.errors and (stuck := self._diagnosis.stuck_fault()):
            return stuck
        if counts.slips:
            return "the link slipped: it lost or gained bits"
        if counts.losses:
            return "the lock was lost, as after a slip, a burst of errors or a pause of rx_clk"
        if self._goal.ber and is_ruled_out(self._goal.ber, counts.bits, counts.errors):
            return f"the BER is above {self._goal.ber:g}, with 95% confidence"
        return None

    def _why_not_shown(self, counts: Counts) -> str | None:
        limit = self._goal.ber
        if limit is None or is_shown(limit, counts.bits, counts.errors):
            return None
        if counts.errors >= MOST_UNDECIDED_ERRORS:
            return f"the BER is too close to {limit:g} to be shown below it"
        return f"the test ended before a BER below {limit:g} was shown"

    def _judge(self, tally: LinkTally, fault: str | None, trouble: str | None = None) -> LinkReport:
        """The final report. `trouble` says why the instrument could not be followed to the end."""
        counts = tally.counts
        fault = fault or self._fault_in(counts)
        is_bad = bool(fault or (counts.errors and self._goal.ber is None))
        if not is_bad and not trouble and self._may_have_lost(counts):
            trouble = (
                "the lock may have been lost, because the loopback's `lost` flag was already set: "
                "flash the board again to clear it"
            )
        if not is_bad and not trouble:
            fault = self._why_not_shown(counts)
        return replace(
            self._report(),
            passed=not (is_bad or fault or trouble),
            understood=is_bad or not trouble,
            fault=fault,
            ended=trouble or (INTERRUPTED if self._interrupted else None),
            hints=tuple(self._hints(tally)),
        )

    def _hints(self, tally: LinkTally) -> Iterator[str]:
        counts = tally.counts
        if self._errors_before:
            errors = plural(self._errors_before, "error")
            yield f"the link also had {errors} of its own before the measurement"
        if 0 < counts.errors <= self._instrument.corrupt_messages:
            yield "noise between the computer and the board can inject an error, so test again"
        if self._diagnosis.words_repeat:
            yield "the period has so few words that a stuck lane may pass, so use a higher order"
        if tally.longest_pause >= _BRIEF_WAIT:
            yield f"no bits were checked during a pause of {duration_text(tally.longest_pause)}"
        if counts.slips and tally.latest.slip_overrun:
            yield "some slips came too fast to be measured, so a size may be the sum of several"
        if (1 << EVENT_BITS) - 1 in (counts.losses, counts.slips):
            yield "the count of slips or of lost locks is full, so there may have been more"
