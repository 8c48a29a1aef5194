"""Judging all the streams of a file. Only a capture of signals can have more than one.

Each stream is first judged on its own. Then come the things that only the other streams can show:
that a stream may rightly begin later or come to rest, or that it lacks what another one carried.
"""

from dataclasses import replace
from math import inf

from debruijn.model.packets import PacketLengths
from debruijn.model.streams import NoDataError, Stream
from debruijn.model.verification.judge import Judge, Judged
from debruijn.model.verification.packets import check_packets, unjudged
from debruijn.model.verification.recogniser import SequenceRecogniser
from debruijn.model.verification.report import Verification


def _judged_among_others(judge: Judge, stream: Stream) -> Judged:
    """Judge a stream. Beside other streams, one that has no bits is a fault of the design."""
    try:
        return judge.judge(stream)
    except NoDataError as error:
        layout = stream.layouts[0]
        reading = judge.reader.account(layout).reading
        result = Verification(
            bits=0,
            format=str(layout),
            reading=reading,
            cause=str(error),
            signal=stream.signal,
            order=judge.interpretation.order,
            last_signal=stream.last,
        )
        return Judged(result, layout)


def _with_own_start(judge: Judge, stream: Stream, own: Judged, first: Judged) -> Judged:
    """Let a stream begin later than the user's start, if it comes earlier in the datapath.

    When a capture begins mid-stream, the words under way have already passed such a stream.
    """
    if judge.known is None or own is first or own.result.clean or first.result.slips != 0:
        return own
    free = _judged_among_others(judge._replace(known=None, start=None), stream)
    ahead = judge.lead(free.result, first.result) or 0
    if not (free.result.clean and 0 < ahead < first.result.bits):
        return own
    has_lost_words = judge.reader.shortfall(free.layout, first.layout, ahead)
    return own if has_lost_words else free


def _length(result: Verification) -> int:
    return result.skipped_bits + result.bits


def _without_rest(judge: Judge, stream: Stream, own: Judged, others: list[Judged]) -> Judged:
    """Let a signal with no valid come to rest where another stream ends, as a pipeline drains."""
    result = own.result
    if result.clean or result.cause or judge.interpretation.reverse:
        return own
    unslipped = [other.result for other in others if other.result.slips == 0]
    ends = [_length(other) - (judge.lead(result, other) or 0) for other in unslipped]
    end = max((end for end in ends if 0 < end < _length(result)), default=0)
    if not end or (shorter := judge.reader.ending_at(own.layout, end)) is None:
        return own
    trimmed = _judged_among_others(judge, stream._replace(layouts=[shorter]))
    return own if trimmed.result.unread or trimmed.result.cause else trimmed


def _with_shortfall(judge: Judge, own: Judged, others: list[Judged]) -> Judged:
    """Fail a stream that has no flaw of its own, but began late or stopped early beside another."""
    result, has_its_count = own.result, own.result.bits == judge.wanted_bits
    # It is enough that the first stream has all the bits of --count. Others may still be behind.
    if own is not others[0] and not others[0].result.missing_bits:
        result = replace(result, missing_bits=0)
    unslipped = [other for other in others if other is not own and other.result.slips == 0]
    for other in unslipped if result.clean else ():
        ahead = judge.lead(result, other.result)
        could_lack_bits = not has_its_count or (ahead or 0) > 0
        if could_lack_bits and (found := judge.reader.shortfall(own.layout, other.layout, ahead)):
            return own._replace(result=replace(result, missing_bits=found[0], fault=found[1]))
    return own._replace(result=result)


def _judged_together(judge: Judge, streams: list[Stream]) -> list[Judged]:
    judged = [_judged_among_others(judge, stream) for stream in streams]
    if not any(each.result.bits for each in judged):
        raise NoDataError(judged[0].result.cause)
    pairs = zip(streams, judged, strict=True)
    judged = [_with_own_start(judge, stream, own, judged[0]) for stream, own in pairs]
    pairs = zip(streams, judged, strict=True)
    judged = [_without_rest(judge, stream, own, judged) for stream, own in pairs]
    return [_with_shortfall(judge, own, judged) for own in judged]


def _with_caveat(judge: Judge, own: Judged, others: list[Judged]) -> Judged:
    """Do not blame the design for a stream that is not the sequence, if its reading was a guess."""
    clean = (other.layout for other in others if other.result.clean)
    if not own.guessed or any(judge.reader.confirms(layout, own.layout) for layout in clean):
        return own
    caveat = f"how to read it was a guess, which {', '.join(own.guessed)} can change"
    cause = f"{own.result.cause}; but {caveat}"
    return own._replace(result=replace(own.result, cause=cause, understood=False))


def _first_packet_error(result: Verification) -> float:
    """Return the time or the line of the first packet error, or infinity if there is none.

    Of several streams with packet errors, the one that has the earliest is nearest to the bug.
    """
    return min((each.time or each.line or 0 for each in result.packet_error_details), default=inf)


def _severity(result: Verification) -> tuple[bool, bool, bool, int, float]:
    """Return a key that is highest for the worst stream. A sure fault outranks a misreading."""
    flaws = (result.bit_errors, result.slips, result.unaligned_bits, result.missing_bits)
    is_faulty = not result.clean
    return (
        is_faulty,
        is_faulty and result.understood,
        bool(result.cause),
        sum(filter(None, flaws)),
        -_first_packet_error(result),
    )


def judge_all(
    judge: Judge, lengths: PacketLengths | None, last_column: str | int | None
) -> Verification:
    """Judge every stream of the source. Report on the first, or on the worst if any is not clean.

    A signal that may be a faulty output keeps an otherwise clean capture from being judged. The
    ends of the packets are checked if their `lengths` are given.
    """
    streams = judge.reader.streams(SequenceRecogniser(judge.interpretation))
    if lengths:
        streams = judge.reader.packet_streams(streams, last_column)
    judged = _judged_together(judge, streams) if streams[1:] else [judge.judge(streams[0])]
    judged = [_with_caveat(judge, own, judged) for own in judged]
    if lengths:
        judged = check_packets(judge, streams, judged, lengths)
    results = tuple(
        unjudged(each.add_places(each.result), *stream.doubts)
        for stream, each in zip(streams, judged, strict=True)
    )
    worst = max(results, key=_severity)
    worst = replace(worst, streams=results if worst.signal else ())
    if worst.clean and (doubts := judge.reader.doubts()):
        return replace(worst, unread=doubts, understood=False, certain=False)
    return worst
