"""How bits are stored in a file, and the writers for the output formats.

A `Layout` is a format together with a word width and a bit order. The readers and the writers both
use it. `encoded` writes any of the `FORMATS`, which docs/formats.md describes. The readers
accept more formats than these, and `reader.py` lists them.
"""

from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from debruijn.model.bitarrays import Bits, ChunkPacker, in_words, numpy_bit_order
from debruijn.model.errors import InputError
from debruijn.model.parameters import BIT_ORDERS, MAX_WORD, check_choice, check_integer

# The formats that can be written.
FORMATS = ("bits", "bin", "hex", "runs", "memb", "memh")
# Files for Verilog's $readmemb and $readmemh.
MEMORY_FORMATS = ("memb", "memh")
# The formats that list whole words of `Layout.width` bits, and those that list whole bytes.
WORD_FORMATS = (*MEMORY_FORMATS, "dec")
BYTE_FORMATS = ("bin", "hex", "dump")
RADIX_NAMES = {2: "binary", 8: "octal", 10: "decimal", 16: "hex"}

DEFAULT_WORD = 8


class Layout(NamedTuple):
    """One way to map between the contents of a file and a stream of bits."""

    format: str
    # The bits in a word. In a format without words, the width does not change the bits that are
    # read: it only sets the number of lanes for which `verify` counts errors.
    width: int = 1
    bit_order: str = "lsb"
    # The level of the first run, which a file of run lengths does not record.
    first_bit: int = 1
    # Anything else that the format's reader needs. It must be hashable.
    detail: Any = None

    def __str__(self) -> str:
        return f"{self.format}, width {self.width}" if self.format in WORD_FORMATS else self.format

    @property
    def padded_to(self) -> int:
        """The file holds a multiple of this many bits, so its last zeros may be padding."""
        if self.format in WORD_FORMATS:
            return self.width
        return 8 if self.format in BYTE_FORMATS else 1

    @property
    def first_end(self) -> str:
        """The bit order, as a phrase for a report."""
        return "lowest bit first" if self.bit_order == "lsb" else "highest bit first"

    @property
    def mirrored(self) -> "Layout":
        """The same layout with the other bit order."""
        return self._replace(bit_order="msb" if self.bit_order == "lsb" else "lsb")


def unpacked(data: bytes, layout: Layout) -> Bits:
    """Convert bytes to bits, in the layout's bit order."""
    packed = np.frombuffer(data, dtype=np.uint8)
    return np.unpackbits(packed, bitorder=numpy_bit_order(layout.bit_order))


def check_width(width: int | None) -> int | None:
    return None if width is None else check_integer("width", width, 1, MAX_WORD)


def output_layout(format: str, width: int | None, bit_order: str) -> Layout:
    """Check the options of a file that is to be written, and return its layout."""
    check_choice("format", format, FORMATS)
    if width is not None and format not in MEMORY_FORMATS:
        raise InputError(f"a width is for the formats memb and memh, not {format}")
    width = check_width(width) or (1 if format in ("bits", "runs") else DEFAULT_WORD)
    return Layout(format, width, check_choice("bit order", bit_order, BIT_ORDERS))


# Writing files

_DIGITS = np.frombuffer(b"0123456789abcdef", dtype=np.uint8)
# A repeated period is written in pieces of this many bytes, since each write has a fixed cost.
_WRITTEN_AT_ONCE = 1 << 18


def _packed(chunks: Iterable[Bits], layout: Layout) -> Iterator[bytes]:
    """Pack the bits into bytes, padding the last byte with zeros."""
    packer = ChunkPacker(layout.bit_order)
    yield from map(packer.add, chunks)
    yield packer.padded()


def repeated_bytes(period: Iterable[Bits], count: int, layout: Layout) -> Iterator[bytes]:
    """Yield `count` bits as raw bytes, by repeating a `period` that is a whole number of bytes.

    The count must be at least the period, which is packed only once and then kept in memory.
    """
    kept = bytearray()
    for piece in _packed(period, layout):
        kept += piece
        yield piece
    left = count - 8 * len(kept)
    kept *= max(_WRITTEN_AT_ONCE // len(kept), 1)
    starts = range(0, len(kept), _WRITTEN_AT_ONCE)
    for piece in cycle([bytes(kept[at : at + _WRITTEN_AT_ONCE]) for at in starts]):
        if left < 8 * len(piece):
            # The last byte may need padding, so these bits are packed anew.
            yield from _packed([unpacked(piece[: left // 8 + 1], layout)[:left]], layout)
            return
        yield piece
        left -= 8 * len(piece)


def _run_lengths(chunks: Iterable[Bits]) -> Iterator[bytes]:
    """Yield the run lengths in decimal, separated by spaces."""
    # `open_run` is the length so far of a run that may continue in the next chunk.
    level, open_run = None, 0
    for chunk in filter(len, chunks):
        starts = np.flatnonzero(np.diff(chunk, prepend=chunk[0] if level is None else level))
        if len(starts):
            yield "".join(f"{run} " for run in np.diff(starts, prepend=-open_run).tolist()).encode()
        level = chunk[-1]
        open_run = len(chunk) - int(starts[-1]) if len(starts) else open_run + len(chunk)
    if open_run:
        yield str(open_run).encode()


def _memory_lines(chunks: Iterable[Bits], layout: Layout) -> Iterator[bytes]:
    """Yield one word a line in binary or hex, with its most significant digit first."""
    for words in in_words(chunks, layout.width):
        digits = words[:, ::-1] if layout.bit_order == "lsb" else words
        if layout.format == "memh":
            nibbles = np.pad(digits, ((0, 0), (-layout.width % 4, 0))).reshape(len(words), -1, 4)
            digits = nibbles @ np.array([8, 4, 2, 1], dtype=np.uint8)
        yield np.pad(_DIGITS[digits], ((0, 0), (0, 1)), constant_values=ord("\n")).tobytes()


def encoded(chunks: Iterable[Bits], layout: Layout) -> Iterator[bytes]:
    """Yield the contents of a file that holds these bits, piece by piece."""
    if layout.format == "bin":
        yield from _packed(chunks, layout)
    elif layout.format in MEMORY_FORMATS:
        yield from _memory_lines(chunks, layout)
    else:
        if layout.format == "bits":
            yield from ((chunk | ord("0")).tobytes() for chunk in chunks)
        elif layout.format == "hex":
            yield from (packed.hex().encode() for packed in _packed(chunks, layout))
        else:
            yield from _run_lengths(chunks)
        yield b"\n"


def least_size(layout: Layout, length: int, order: int) -> int:
    """Return the size in bytes of a file that holds `length` bits of a de Bruijn sequence.

    The size is exact, except that for run lengths it is a lower bound.
    """
    if layout.format == "runs":
        # Each run takes at least two bytes. A whole period has 2^(n-1) runs. In the rest, no run is
        # longer than n bits.
        periods, rest = divmod(length, 1 << order)
        return (periods << order) + 2 * (rest // order)
    words = -(-length // layout.width)
    if layout.format in MEMORY_FORMATS:
        digits = layout.width if layout.format == "memb" else -(-layout.width // 4)
        return words * (digits + 1)
    return {"bin": words, "hex": 2 * words + 1, "bits": words + 1}[layout.format]
