"""Driving the bit error rate tester (BERT) through its registers, over a bus that may be noisy.

Any request or answer may be corrupt. So a word is believed only when repeated reads agree, and a
write only when its effect has been read. The dangerous case is a request that turns into a clear,
because that erases errors. docs/bert.md describes the registers.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace
from typing import Protocol

from debruijn.boards.link_test.instrument import Counts, Identity, LinkSample, Patience, as_signed
from debruijn.hdl.bert.registers import (
    COUNT_BITS,
    MAP,
    MAX_LANES,
    REGISTERS,
    SIGNATURE,
    VERSION,
    WORD_BITS,
)
from debruijn.hdl.checker.checker import MAX_CHECKER_ORDER
from debruijn.model.errors import ToolError
from debruijn.model.parameters import RULES

# The words that were read, by their addresses.
Words = dict[int, int]

_ID, _STATUS = REGISTERS["id"].address, REGISTERS["status"].address
# A value is believed once it has been read this many times more often than any other.
_LEAD = 2
# After a clear that did not show, wait this many seconds, so that the next one has more to clear.
_REFILL_TIME = 0.2
# The seconds in which most links count some bits, and the longest wait for a slow link to do so.
_BITS_TIME, _SLOW_BITS_TIME = 0.02, 1.0
# How much faster than its measured rate the link is allowed to run.
_RATE_MARGIN = 1.5

_GARBLED = (
    "the BERT's answers are missing or keep changing: check the cable, or lower the baud rate"
)


class RegisterBus(Protocol):
    """A way to reach the registers. `UartBone` describes the methods."""

    def read(self, addresses: Sequence[int]) -> list[int] | None: ...

    def write(self, address: int, value: int) -> bool: ...

    def resynchronise(self) -> object: ...


@contextmanager
def _reaching_the_bert() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ToolError(f"the BERT cannot be reached: {error}") from error


class FunctionBus:
    """A `RegisterBus` made of a user's two functions, each of which moves one word."""

    def __init__(self, read: Callable[[int], int], write: Callable[[int, int], object]) -> None:
        self._read, self._write = read, write

    def read(self, addresses: Sequence[int]) -> list[int]:
        with _reaching_the_bert():
            # The remainder makes a signed word unsigned.
            return [int(self._read(address)) % (1 << WORD_BITS) for address in addresses]

    def write(self, address: int, value: int) -> bool:
        with _reaching_the_bert():
            self._write(address, value)
        return True

    def resynchronise(self) -> None:
        """The user's functions do their own framing."""


def _number(words: Words, name: str) -> int:
    """The value of a register. Its words that were not read count as zero."""
    addresses = REGISTERS[name].addresses
    return sum(words.get(at, 0) << (WORD_BITS * index) for index, at in enumerate(addresses))


def _fields(words: Words, name: str) -> SimpleNamespace:
    """The fields of a register, as attributes."""
    number, placed = _number(words, name), REGISTERS[name].placed_fields()
    return SimpleNamespace(
        **{field.name: (number >> low) % (1 << field.width) for low, field in placed}
    )


def _word(name: str, **values: int) -> int:
    """The word that gives these values to the fields of a register, and 0 to its other fields."""
    return sum(values.get(field.name, 0) << low for low, field in REGISTERS[name].placed_fields())


def _is_settled(words: Words) -> bool:
    """Whether every command is done, or else is held up by a stopped clock."""
    status = _fields(words, "status")
    return bool(not status.busy or status.rx_stopped or status.tx_stopped)


def _winner(votes: Counter[int]) -> int | None:
    (value, most), (_, next_most), *_ = [*votes.most_common(2), (0, 0)]
    return value if most - next_most >= _LEAD else None


def _sampled_addresses(width: int) -> list[int]:
    """The words that make a sample. ID comes first, and STATUS comes before the counts."""
    lane_words = -(-width // WORD_BITS)
    return [
        address
        for register in MAP
        if register.name not in ("command", "config")
        for address in register.addresses[: lane_words if "lanes" in register.name else None]
    ]


def _identity(words: Words) -> Identity:
    found, config = _fields(words, "id"), _fields(words, "config")
    if found.signature != SIGNATURE:
        raise ToolError(
            f"there is no BERT at this address: its ID register reads 0x{words[_ID]:08X}, and "
            f"should begin with 0x{SIGNATURE:X}"
        )
    if found.version != VERSION:
        raise ToolError(
            f"this BERT has version {found.version} of the registers, and this program knows only "
            f"version {VERSION}: upgrade debruijn-hdl, or build the core again"
        )
    sizes_are_possible = 2 <= config.order <= MAX_CHECKER_ORDER and 1 <= config.width <= MAX_LANES
    if not sizes_are_possible or config.rule >= len(RULES):
        raise ToolError(
            f"the BERT's CONFIG register has the impossible value 0x{_number(words, 'config'):08X}"
        )
    return Identity("bert", config.order, RULES[config.rule], config.width, bool(config.slips))


class BertInstrument:
    """The BERT as an `Instrument`. It gives up after `timeout` seconds without a usable answer."""

    may_hide_losses = False

    def __init__(self, bus: RegisterBus, timeout: float) -> None:
        self._bus, self._timeout, self.corrupt_messages = bus, timeout, 0
        self._id_word: int | None = None
        words = self._read([_ID, REGISTERS["config"].address])
        self.identity, self._id_word = _identity(words), words[_ID]
        self._control = 0  # what CONTROL should hold
        self._counts = Counts()  # those of the latest snapshot
        # During a measurement, the time of its clear and the latest sample.
        self._cleared_at = 0.0
        self._previous: LinkSample | None = None

    # Reads and writes

    def _read_once(self, addresses: Sequence[int]) -> Words | None:
        """Read `addresses`, which begin with ID. Its known value shows that they are in step."""
        values = self._bus.read(addresses)
        if values and self._id_word in (None, values[0]):
            return dict(zip(addresses, values, strict=True))
        self.corrupt_messages += 1
        if values:
            self._bus.resynchronise()
        return None

    def _read(self, addresses: Sequence[int]) -> Words:
        """Wait until the commands are done, and read `addresses` until each word is confirmed."""
        votes = {address: Counter[int]() for address in addresses}
        patience, is_busy = Patience(self._timeout), False
        while patience.allows_a_try():
            words = self._read_once(addresses)
            is_busy = bool(words and not _is_settled(words))
            if not words or is_busy:
                continue
            for address, value in words.items():
                votes[address][value] += 1
            winners = {at: word for at in addresses if (word := _winner(votes[at])) is not None}
            if len(winners) == len(addresses):
                # STATUS may really have changed between two reads.
                self.corrupt_messages += any(len(votes[at]) > 1 for at in votes if at != _STATUS)
                return winners
        raise ToolError("the BERT stays busy: reset it" if is_busy else _GARBLED)

    def _write(self, name: str, value: int) -> None:
        self.corrupt_messages += not self._bus.write(REGISTERS[name].address, value)

    def _command(self, name: str) -> None:
        self._write("command", _word("command", **{name: 1}))

    def _snapshot(self) -> LinkSample:
        """Ask for a snapshot, and read the registers. If the request is lost, they are stale."""
        asked_at = time.monotonic()
        self._command("snapshot")
        words = self._read(_sampled_addresses(self.identity.width))
        self._check_control(_number(words, "control"))
        status, slips = _fields(words, "status"), _fields(words, "slips")
        # Without its clock the receiver takes no snapshot, and its registers may read 0.
        if not status.rx_stopped:
            numbers = (_number(words, name) for name in ("bits", "errors", "losses"))
            self._counts = Counts._make([*numbers, slips.count])
        flags = ("locked", "lost", "inverted", "data", "rx_stopped", "tx_stopped")
        return LinkSample(
            time=asked_at,
            counts=self._counts,
            saturated=max(self._counts) == (1 << COUNT_BITS) - 1,
            slip_size=as_signed(_number(words, "slip_size"), WORD_BITS),
            slip_overrun=bool(slips.overrun),
            error_lanes=_number(words, "error_lanes"),
            stuck_lanes=_number(words, "stuck_lanes"),
            **{flag: bool(getattr(status, flag)) for flag in flags},
        )

    def _check_control(self, control: int) -> None:
        if control == self._control:
            return
        if self._previous is None:
            self._write_control()
        elif control:
            raise ToolError("a corrupt request or another program changed CONTROL in mid-test")
        else:
            raise ToolError("the BERT was reset in mid-test, or a corrupt request stopped it")

    def _check_for_reset(self) -> None:
        """A reset zeroes the previous snapshot. CONTROL may not show it, as on our own boards."""
        words = self._read([_ID, _STATUS, *REGISTERS["bits"].addresses])
        is_zeroed = self._counts.bits and not _number(words, "bits")
        if is_zeroed and not _fields(words, "status").rx_stopped:
            raise ToolError("the BERT was reset in mid-test")

    def _write_control(self) -> None:
        patience, address = Patience(self._timeout), REGISTERS["control"].address
        while patience.allows_a_try():
            self._write("control", self._control)
            if self._read([_ID, address])[address] == self._control:
                return
            self.corrupt_messages += 1
        raise ToolError("the BERT can be read but not written: CONTROL does not keep its value")

    # The methods of an `Instrument`

    def start(self, *, invert: bool) -> None:
        self._previous, self._control = None, _word("control", send=1, invert=invert)
        self._write_control()
        if self._snapshot().saturated:
            self._command("clear")

    def inject(self) -> None:
        self._command("inject")

    def _clear(self) -> LinkSample:
        """Clear the counts, and return the snapshot which shows that this was done."""
        patience = Patience(self._timeout)
        while patience.allows_a_try():
            before = self._snapshot()
            self._command("clear")
            self._cleared_at = time.monotonic()
            time.sleep(_BITS_TIME)
            after = self._snapshot()
            # If the receive clock has stopped, the test fails whether or not the clear was done.
            if after.counts.fell_from(before.counts) or not any(after.counts) or after.rx_stopped:
                return after
            time.sleep(_REFILL_TIME)
        raise ToolError("the BERT does not clear its counts: reset it")

    def begin_measurement(self) -> LinkSample:
        first, patience = self._clear(), Patience(_SLOW_BITS_TIME)
        # Wait for some bits. A stray clear or a reset shows only if there are some for it to erase.
        while not (any(first.counts) or first.rx_stopped) and patience.allows_a_try():
            time.sleep(_BITS_TIME)
            first = self._snapshot()
        self._previous = first
        zero = first.counts if first.rx_stopped else Counts()
        return replace(first, time=self._cleared_at, counts=zero, saturated=False)

    def sample(self, wait: float) -> LinkSample:
        time.sleep(wait)
        if (previous := self._previous) is None:
            return self._snapshot()
        self._check_for_reset()
        if _is_unchanged(sample := self._snapshot(), previous):
            sample = self._snapshot_again(sample, previous)
        _check_not_cleared(sample, previous)
        self._previous = sample
        return sample

    def _snapshot_again(self, unchanged: LinkSample, previous: LinkSample) -> LinkSample:
        """Repeat a snapshot at once, because its request may have been corrupted into a clear."""
        patience, sample = Patience(self._timeout), unchanged
        while patience.allows_a_try():
            self.corrupt_messages += _is_stale(sample, previous)
            if not _is_stale(sample := self._snapshot(), previous):
                break
        else:
            raise ToolError(_GARBLED)
        if _is_unchanged(sample, previous) and not _is_stale(unchanged, previous):
            return sample  # The link is idle.
        return self._rule_out_clear(sample, previous, request_time=unchanged.time)

    def _rule_out_clear(
        self, sample: LinkSample, previous: LinkSample, *, request_time: float
    ) -> LinkSample:
        """Raise `ToolError` if the request sent at `request_time` may have cleared the counts.

        A clear normally makes the counts fall. But early in a measurement they may have grown back
        since. So `sample` must also have more bits than can have come since the request. Return the
        further snapshot that it takes to tell.
        """
        _check_not_cleared(sample, previous)
        time_since = time.monotonic() - request_time
        # The link may have been idle for a while, so its rate is measured again now.
        time.sleep(_BITS_TIME)
        _check_not_cleared(later := self._snapshot(), sample)
        rate = max(
            previous.counts.bits / max(previous.time - self._cleared_at, _BITS_TIME),
            (later.counts.bits - sample.counts.bits) / max(later.time - sample.time, _BITS_TIME),
        )
        # However slow the link is, one word may have come.
        most_since = max(_RATE_MARGIN * rate * time_since, self.identity.width)
        if sample.counts.bits <= most_since or not previous.counts.bits:
            raise ToolError("a corrupt request may have cleared the counts in mid-test")
        return later


def _check_not_cleared(sample: LinkSample, previous: LinkSample) -> None:
    if sample.counts.fell_from(previous.counts):
        raise ToolError("a corrupt request or another program cleared the counts in mid-test")


def _is_unchanged(sample: LinkSample, previous: LinkSample) -> bool:
    """Whether the counts have not moved, though the receiver is in a state to count."""
    return sample.counts == previous.counts and not (sample.saturated or sample.rx_stopped)


def _is_stale(sample: LinkSample, previous: LinkSample) -> bool:
    """Whether `sample` is sure to be the previous snapshot, for a new one would have more bits."""
    stayed_locked = previous.locked and sample.locked and not sample.lost
    return stayed_locked and sample.data and _is_unchanged(sample, previous)
