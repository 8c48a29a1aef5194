"""Read files that are not text: raw bytes as from a UART ("bin"), or a byte for each bit ("u8").

A terminal program that logs raw bytes may add a banner at the start, and time stamps among the
data. These are recognised and removed. Raw samples from a logic analyser are read as bytes too, but
the report then says that the file is probably not a stream of bits.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from debruijn.model.bitarrays import Bits
from debruijn.model.errors import InputError
from debruijn.model.streams.account import Account, Format, LeftOut
from debruijn.model.streams.formats.prose import CLOCK_TIME
from debruijn.model.streams.formats.remarks import Remarks
from debruijn.model.streams.formats.shapes import Shape
from debruijn.model.streams.layout import Layout, unpacked
from debruijn.model.streams.options import ReadOptions
from debruijn.model.streams.source import Tape, opening
from debruijn.model.streams.text import GLANCE, HEAD, File, encoding_of

# A terminal's time stamp, such as "[12:00:00.123] " or "12:00:00.123 -> ".
_STAMP = rf"(?:\[(?:\w{{3}} \w{{3}} +\d+ )?{CLOCK_TIME}(?: \d{{4}})?\]|{CLOCK_TIME}(?: ->|:)?) ?"
_LONGEST_STAMP = 64
# A line of a banner, after any empty lines. Raw bytes seldom begin with so much printable text.
_BANNER_LINE = re.compile(rf"(?:\r?\n)*(?>{_STAMP}|)([\t -~]{{6,}})\r*\n".encode())
# The most bytes that are read when a layout is only being tried.
_MOST_SAMPLED = 1 << 23
_RAW_SAMPLES_HINT = (
    "the bytes look like raw samples of several channels, and no stream of bits: "
    "save the capture as .sr, CSV or VCD"
)


def _banner_length(tape: Tape, format: str | None) -> int:
    """Return the length in bytes of a terminal's banner at the start of the file, or 0.

    The search waits for `GLANCE` bytes, which would stall a slow serial port. So if the format was
    given, the search is made only when the first byte could begin a banner.
    """
    if format and tape.head(1) not in b"=[":
        return 0
    head, length, remarks = tape.head(GLANCE), 0, Remarks(Shape(), LeftOut())
    with suppress(InputError):
        while (found := _BANNER_LINE.match(head, length)) and remarks.message(found[1].decode(), 0):
            length = found.end()
    return length


def _likely_formats(head: bytes) -> list[str]:
    """Return "bin", and also "u8" if nearly every byte is 0 or 1, with the likelier first."""
    zeros, ones = head.count(0), head.count(1)
    if zeros + ones < 0.99 * len(head):
        return ["bin"]
    active = len(head.strip(b"\0"))
    return ["u8", "bin"] if ones > max(active // 16, 1) else ["bin", "u8"]


def _look_like_raw_samples(head: bytes) -> bool:
    """True if the bytes look like a logic analyser's samples, with one channel in each bit.

    The signs are that at least four channels never change, that over a third of the samples repeat
    the sample before, or that one channel alone toggles on every sample like a clock.
    """
    samples = np.frombuffer(head, dtype=np.uint8)
    toggles = samples[1:] ^ samples[:-1]
    changes = np.sort(np.unpackbits(toggles).reshape(-1, 8).sum(axis=0))
    # These four bytes also repeat in a real stream, during long runs and alternating bits.
    repeats = np.count_nonzero((toggles == 0) & ~np.isin(samples[1:], (0, 0x55, 0xAA, 0xFF)))
    has_clock = changes[-1] == len(toggles) and changes[-2] < 0.6 * len(toggles)
    return bool(changes[-1] >= 16 and (changes[3] == 0 or 3 * repeats > len(toggles) or has_clock))


def _stamp_patterns(head: bytes) -> list[re.Pattern[bytes]]:
    """Return the patterns that could remove this log's time stamps, the likeliest first.

    Some terminals put a stamp after each byte of the data that happens to be a line feed. Only the
    stamp must then be removed (`stamp_only`). Others add a line end of their own and a stamp for
    each burst, and both must be removed (`crlf` and `lf`).
    """
    stamp_only, crlf, lf = (
        re.compile(stamp.encode())
        for stamp in (rf"(?<=\n){_STAMP}", rf"\r\n(?:{_STAMP}|\Z)", rf"\n(?:{_STAMP}|\Z)")
    )
    stamped = len(stamp_only.findall(head))
    if len(crlf.findall(head)) >= max(stamped, 1):
        return [crlf, stamp_only]
    return (
        [lf, stamp_only, crlf]
        if head[:-_LONGEST_STAMP].count(b"\n") > stamped
        else [stamp_only, lf, crlf]
    )


def _skip_bytes(skipped: int, pieces: Iterable[bytes]) -> Iterator[bytes]:
    for piece in pieces:
        yield piece[skipped:]
        skipped = max(skipped - len(piece), 0)


def _without_stamps(pieces: Iterable[bytes], stamp: re.Pattern[bytes]) -> Iterator[bytes]:
    """Remove every match of `stamp`, including one that is split between two pieces."""
    pending = b""
    for piece in pieces:
        data = pending + piece
        # Hold back from a line end near the end of the piece, since its stamp may be incomplete.
        end = re.compile(rb"\r?\n|\r?\Z").search(data, max(len(data) - _LONGEST_STAMP, 0))
        cut = end.start() - data.endswith(b"\r", 0, end.start()) if end else 0
        # The extra NUL stops the pattern from taking the end of this piece for the end of the file.
        yield stamp.sub(b"", data[:cut] + b"\0")[:-1]
        pending = data[cut:]
    yield stamp.sub(b"", pending)


def _u8_bits(pieces: Iterable[bytes], at: int) -> Iterator[Bits]:
    """Yield bytes that must be 0 or 1 as bits. `at` is the file offset of the first byte."""
    for piece in pieces:
        bits = np.frombuffer(piece, dtype=np.uint8)
        valid_count = int((bits > 1).argmax()) if bits.max(initial=0) > 1 else len(bits)
        yield bits[:valid_count]
        if valid_count < len(bits):
            raise InputError(
                f"byte {at + valid_count}: {bits[valid_count]} has no place in the format u8, "
                "whose bytes are 0 or 1"
            )
        at += len(bits)


class Binary(Format):
    """The reader for "bin" and "u8", and for bits that the caller gave as an array.

    The `detail` of each layout is the pattern that removes the time stamps, or None.
    """

    def __init__(self, tape: Tape, options: ReadOptions, banner: int = 0) -> None:
        format, width, bit_order = options[:3]
        self._tape, self._is_guessed = tape, format is None
        self._head = head = b"" if format else tape.head(GLANCE)[banner:]
        self._left_out = [f"a terminal's banner ({banner} bytes)"] if banner else []
        stamps: list[re.Pattern[bytes] | None] = [None]
        if first := re.match(_STAMP.encode(), head):
            self._left_out += [f"time stamps (from byte {banner})"]
            stamps = [*_stamp_patterns(head)]
        self._skipped = banner + (first.end() if first else 0)
        self.layouts = [
            Layout(name, width or (8 if name == "bin" else 1), bit_order, detail=stamp)
            for name in ([format] if format else _likely_formats(head))
            for stamp in stamps
        ]

    def _pieces(self, layout: Layout, *, only_opening: bool) -> Iterator[bytes]:
        whole = opening(self._tape, _MOST_SAMPLED) if only_opening else self._tape
        pieces = _skip_bytes(self._skipped, whole)
        return _without_stamps(pieces, layout.detail) if layout.detail else pieces

    def raw_bytes(self, layout: Layout) -> Iterator[bytes] | None:
        return self._pieces(layout, only_opening=False) if layout.format == "bin" else None

    def bits(self, layout: Layout, *, only_opening: bool) -> Iterator[Bits]:
        pieces = self._pieces(layout, only_opening=only_opening)
        if layout.format == "bin":
            return (unpacked(piece, layout) for piece in pieces)
        return _u8_bits(pieces, self._skipped)

    def account(self, layout: Layout, until: int | None) -> Account:
        what = {"bin": f"bin: bytes, {layout.first_end}", "u8": "u8: a byte for each bit"}
        account = Account(what.get(layout.format, layout.format), tuple(self._left_out))
        if self._is_guessed and layout.format == "u8":
            return account._replace(guessed=("--format",))
        if _look_like_raw_samples(self._head):
            return account._replace(hints=(_RAW_SAMPLES_HINT,), understood=False)
        return account


def match(file: File, options: ReadOptions) -> Binary | None:
    """Accept any file that is not text, and any file at all if "bin" or "u8" was asked for."""
    tape, banner = file.tape, _banner_length(file.tape, options.format)
    heads = (tape.head(banner + size)[banner:] for size in (GLANCE, HEAD))
    is_text = not options.format and all(map(encoding_of, heads))
    return None if is_text else Binary(tape, options, banner)
