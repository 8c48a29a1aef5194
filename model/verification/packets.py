"""The check of packet ends that `--packet-bytes` asks for. It is that of the checker core.

A stream's *place* is the number of bytes since the start of the first packet. It advances by the
bytes that each transfer keeps, and never follows tlast, so one lost or extra tlast counts once and
the later packets are still right. A transfer is one packet error if its tlast is not high exactly
when its last byte ends a packet, or if it runs past the end of a packet.

The core counts from a reset, but a capture may begin anywhere. So `check_packets` first settles
each stream's *phase*, which is the place of its first byte, and the report says how. The streams
are read again for this check, after their bits have been judged.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from debruijn.model.errors import InputError
from debruijn.model.packets import PacketLengths
from debruijn.model.streams import FilePlace, PacketMarks, Stream
from debruijn.model.verification.judge import Judge, Judged
from debruijn.model.verification.report import ERRORS_LISTED, Verification, WrongPacketEnd

Counts = NDArray[np.intp]

# An unknown phase is chosen by this many packets at the opening of the stream.
_OPENING_PACKETS = 16
_LENGTHS_SHOWN = 6


class PacketRule:
    """Where the packets end, and which transfers disagree with that."""

    def __init__(self, lengths: PacketLengths) -> None:
        self.lengths = lengths
        self._ends_in_round = lengths.ends_in_round()

    def packet_at(self, places: Counts) -> tuple[Counts, Counts]:
        """Return the number of the packet at each place, and how many of its bytes are left."""
        rounds, within = np.divmod(places, self._ends_in_round[-1])
        in_round = self._ends_in_round.searchsorted(within, "right")
        packets = rounds * self.lengths.packets_in_round + in_round
        return packets, self._ends_in_round[in_round] - within

    def length_of(self, packet: int) -> int:
        return self.lengths.shortest + packet % self.lengths.packets_in_round

    def end_of(self, length: int) -> int:
        """Return the place at which the first packet of this length ends."""
        return self.lengths.bytes_in(length - self.lengths.shortest + 1)

    def errors(self, places: Counts, marks: PacketMarks) -> Counts:
        """Return the indices of the wrong transfers. An X on tlast is neither 0 nor 1, so wrong."""
        _, left = self.packet_at(places)
        return np.flatnonzero((marks.kept > left) | (marks.last != (marks.kept == left)))


def _problem(kept: int, last: int, left: int) -> str:
    """Say how a wrong transfer is wrong, as `WrongPacketEnd.problem` does."""
    if kept > left:
        return "overrun"
    if last > 1:
        return "unknown"
    if not last:
        return "missing"
    return "early" if kept else "empty"


class PacketPhase(NamedTuple):
    """The place of a stream's byte 0, and what was assumed in order to know it."""

    place: int
    assumption: str
    is_certain: bool = True
    # False if the capture shows too little to fix the phase, which is then only one that fits.
    is_fixed: bool = True


class MarkedTransfers(NamedTuple):
    """Some consecutive transfers, with the number of the first, and the first byte of each."""

    first: int
    first_bytes: Counts
    marks: PacketMarks


class PacketStream:
    """One judged stream whose tlast is to be checked."""

    def __init__(self, judge: Judge, judged: Judged, rule: PacketRule) -> None:
        self._judge, self._layout, self._result = judge, judged.layout, judged.result
        self._rule, self._first_byte = rule, -(-judged.result.skipped_bits // 8)
        self._opening = self._read_opening()
        opening_ends = self._opening.first_bytes + self._opening.marks.kept
        self._marked_ends: list[int] = opening_ends[self._opening.marks.last == 1].tolist()

    def _transfers(self) -> Iterator[MarkedTransfers]:
        """Yield the transfers whose bits were judged."""
        judge, end = self._judge, self._result.skipped_bits + self._result.bits
        is_cut = judge.wanted_bits or judge.source.stopped or self._result.cause
        transfers = bytes_before = 0
        # A pipe that was stopped may end in the middle of a line.
        with suppress(*[InputError] if judge.source.stopped else []):
            for marks in judge.reader.packet_marks(self._layout):
                ends = bytes_before + np.cumsum(marks.kept)
                first_bytes = ends - marks.kept
                begin = int(first_bytes.searchsorted(self._first_byte))
                stop = int(first_bytes.searchsorted(end / 8)) if is_cut else len(ends)
                if begin < stop:
                    part = marks.between(begin, stop)
                    yield MarkedTransfers(transfers + begin, first_bytes[begin:stop], part)
                transfers, bytes_before = transfers + len(ends), int(ends[-1])
                if is_cut and 8 * bytes_before >= end:
                    return

    def _read_opening(self) -> MarkedTransfers:
        """Return the transfers of the first packets, or as many bytes if tlast marks too few."""
        first_bytes = kept = np.zeros(0, dtype=np.intp)
        last = np.zeros(0, dtype=np.uint8)
        for chunk in self._transfers():
            first_bytes = np.append(first_bytes, chunk.first_bytes)
            kept, last = np.append(kept, chunk.marks.kept), np.append(last, chunk.marks.last)
            is_long = kept.sum() >= _OPENING_PACKETS * self._rule.lengths.longest
            if is_long or np.count_nonzero(last == 1) >= _OPENING_PACKETS:
                break
        return MarkedTransfers(0, first_bytes, PacketMarks(kept, last, lambda at: FilePlace()))

    def fitted_phase(self) -> PacketPhase:
        """Choose the phase under which the opening of the stream has the fewest errors."""
        rule, ends = self._rule, self._marked_ends[:_OPENING_PACKETS]
        shortest, longest = rule.lengths
        # A packet between two tlasts shows by its length where in the round it is.
        places = [
            rule.end_of(end - begin) - end
            for begin, end in pairwise(ends)
            if shortest <= end - begin <= longest
        ]
        is_fixed = bool(places)
        # Otherwise, leave the most room for the bytes before and after the first tlast.
        first_end = ends[0] if ends else self._first_byte + longest
        places += [rule.end_of(each) - first_end for each in (longest, max(longest - 1, shortest))]
        _, first_bytes, marks = self._opening
        place = min(places, key=lambda place: len(rule.errors(first_bytes + place, marks)))
        assumption = (
            f"the capture begins mid-stream, so the first packets that {self._result.last_signal} "
            "marks are taken to be in their right place; if it does not, give --start"
        )
        return PacketPhase(place, assumption, is_certain=False, is_fixed=is_fixed)

    def _places(self, first_bytes: Counts, phase: PacketPhase) -> tuple[Counts, Counts]:
        """Return the place of each transfer, and the packet from which the report counts there.

        After a reset, the generator begins again with position 0 and with its first packet.
        """
        slips = self._result.slip_details
        restarts = [slip.bit // 8 for slip in slips if slip.restarted and slip.bit % 8 == 0]
        restarts_before = np.searchsorted(restarts, first_bytes, "right")
        origins = np.array([-phase.place, *restarts])[restarts_before]
        [first_packet], _ = self._rule.packet_at(np.array([phase.place + self._first_byte]))
        return first_bytes - origins, np.where(restarts_before, 0, first_packet)

    def _wrong_end(self, chunk: MarkedTransfers, at: int, phase: PacketPhase) -> WrongPacketEnd:
        places, [first_packet] = self._places(chunk.first_bytes[at : at + 1], phase)
        [packet], [left] = self._rule.packet_at(places)
        length, kept = self._rule.length_of(int(packet)), int(chunk.marks.kept[at])
        in_file = chunk.marks.place(at)
        return WrongPacketEnd(
            bit=8 * int(chunk.first_bytes[at]),
            transfer=chunk.first + at,
            time=in_file.time,
            line=in_file.line,
            packet=int(packet - first_packet),
            expected_bytes=length,
            received_bytes=length - int(left) + kept,
            problem=_problem(kept, int(chunk.marks.last[at]), int(left)),
        )

    def _hints(self, first: WrongPacketEnd) -> tuple[str, ...]:
        """Give the lengths that the stream has, which show a wrong flag or a shifted tlast."""
        ends = [self._first_byte, *self._marked_ends[:_LENGTHS_SHOWN]]
        if len(ends) < 2 or first.bit >= 8 * ends[-1]:
            return ()
        lengths = ", ".join(str(end - begin) for begin, end in pairwise(ends))
        return (f"going by {self._result.last_signal}, the first packets have {lengths} bytes",)

    def checked(self, phase: PacketPhase) -> Verification:
        """Check every transfer, and return the stream's report with the outcome."""
        rule, result = self._rule, self._result
        errors = packets = end = 0
        details, levels = list[WrongPacketEnd](), set[int]()
        for chunk in self._transfers():
            places, _ = self._places(chunk.first_bytes, phase)
            wrong = rule.errors(places, chunk.marks)
            listed = wrong[: ERRORS_LISTED - len(details)].tolist()
            details += (self._wrong_end(chunk, at, phase) for at in listed)
            errors += len(wrong)
            ended = rule.packet_at(places + chunk.marks.kept)[0] - rule.packet_at(places)[0]
            packets += int(ended.sum())
            levels.update(np.unique(chunk.marks.last).tolist())
            end = 8 * int(chunk.first_bytes[-1] + chunk.marks.kept[-1])
        result = replace(
            result,
            packets=packets,
            packet_errors=errors,
            packet_error_details=tuple(details),
            packet_note=phase.assumption,
            certain=result.certain and phase.is_certain,
        )
        name = result.last_signal
        if errors:
            fault = _stuck_fault(name, levels, details[0])
            hints = (*result.hints, *self._hints(details[0]))
            return replace(result, fault=result.fault or fault, hints=hints)
        if end < result.skipped_bits + result.bits:
            return unjudged(result, f"{name} could not be read after bit {end}")
        if not (packets and phase.is_fixed):
            lacking = "the end of a packet" if phase.is_fixed else "a whole packet"
            return unjudged(result, f"the stream is too short to check {name}: it lacks {lacking}")
        return result


def _stuck_fault(last: str | None, levels: set[int], first: WrongPacketEnd) -> str | None:
    """Name the fault of a tlast that had just one of the `levels` in all the transfers."""
    if levels == {0}:
        return f"{last} never marks the end of a packet"
    if levels == {1} and first.problem == "early":
        return f"{last} marks every transfer as the end of a packet"
    return None


def unjudged(result: Verification, *doubts: str) -> Verification:
    """Keep a stream from passing if there are `doubts`. Only a flaw of its own makes it fail."""
    if not doubts:
        return result
    understood = result.understood and not result.clean
    return replace(result, unread=(*result.unread, *doubts), understood=understood, certain=False)


def _is_anchored(result: Verification) -> bool:
    """True if `start` is the position of the first bit that was judged."""
    opens_unaligned = result.unaligned and result.unaligned[0].bit == result.skipped_bits
    return result.start is not None and not opens_unaligned


def _phase_from_start(
    judge: Judge, stream: Stream, own: Verification, first: Verification
) -> PacketPhase | None:
    """Return the phase of a stream that begins where the generator did, or else None."""
    if stream.is_from_start:
        return PacketPhase(0, "the list begins with the first packet")
    if judge.known is not None and not judge.lead(own, first):
        remedy = "" if judge.start == 0 else "; leave it out if the capture begins mid-stream"
        return PacketPhase(0, f"the first packet begins at the start that was given{remedy}")
    if _is_anchored(own) and own.start == 0 and own.skipped_bits % 8 == 0:
        return PacketPhase(-own.skipped_bits // 8, "the first packet begins at position 0")
    return None


def _phase_beside(
    judge: Judge, own: Verification, others: list[tuple[Verification, PacketPhase]]
) -> PacketPhase | None:
    """Take the phase from a stream that carries the same bytes, so that a shifted tlast shows."""
    for other, phase in others:
        lead = judge.lead(own, other) if _is_anchored(own) and _is_anchored(other) else None
        if phase.is_fixed and lead is not None and lead % 8 == 0 and -own.bits < lead < other.bits:
            assumption = f"the packets end at the same bytes as in {other.signal}, where "
            return phase._replace(
                place=phase.place + lead // 8, assumption=assumption + phase.assumption
            )
    return None


def _phase_of_damaged(own: Verification, others: list[Verification]) -> PacketPhase | None:
    """Return the phase of a stream too damaged to show its start, if another starts at 0."""
    is_damaged = own.cause or own.slips or own.unaligned_bits
    for other in others if is_damaged and not own.skipped_bits else ():
        if _is_anchored(other) and other.start == 0:
            why = f"{other.signal} begins at position 0"
            return PacketPhase(0, f"the first packet begins with the first byte, since {why}")
    return None


def _why_unchecked(stream: Stream, result: Verification, phase: PacketPhase | None) -> str | None:
    if stream.last is None:
        return "no tlast was found for this stream (--last-column names one)"
    if not stream.has_whole_bytes:
        return "its words are not whole bytes"
    # Without the sequence, only a known phase says where the packets must end.
    return (
        "the stream is not this sequence" if result.cause and not (phase and result.bits) else None
    )


def check_packets(
    judge: Judge, streams: list[Stream], judged: list[Judged], lengths: PacketLengths
) -> list[Judged]:
    """Check the tlast of every stream that has one, and add the outcome to its report."""
    rule, results = PacketRule(lengths), [each.result for each in judged]
    phases = [
        _phase_from_start(judge, stream, result, results[0])
        for stream, result in zip(streams, results, strict=True)
    ]
    settled = [(result, phase) for result, phase in zip(results, phases, strict=True) if phase]
    # The stream that is furthest on in the sequence comes first in the datapath. It sets the phase,
    # so that a stage that moves tlast is blamed, and not the stages before it.
    leads = [judge.lead(result, results[0]) or 0 for result in results]
    for at in sorted(range(len(results)), key=lambda at: -leads[at]):
        phase = (
            phases[at]
            or _phase_beside(judge, results[at], settled)
            or _phase_of_damaged(results[at], results)
        )
        if why := _why_unchecked(streams[at], results[at], phase):
            results[at] = replace(results[at], packet_note=why)
            continue
        stream = PacketStream(judge, judged[at], rule)
        phase = phase or stream.fitted_phase()
        settled.append((results[at], phase))
        results[at] = stream.checked(phase)
    return [
        each._replace(result=replace(result, packet_bytes=(lengths.shortest, lengths.longest)))
        for each, result in zip(judged, results, strict=True)
    ]
