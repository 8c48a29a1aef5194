"""Read the words or the packets that a test bench holds as Python objects, and not in a file."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from debruijn.model.bitarrays import Bits
from debruijn.model.errors import InputError
from debruijn.model.streams.account import (
    Account,
    FilePlace,
    Format,
    PacketMarks,
    Recogniser,
    Stream,
)
from debruijn.model.streams.layout import Layout
from debruijn.model.streams.options import ReadOptions
from debruijn.model.words import are_words, checked_words, word_chunks

_BYTES = bytes | bytearray | memoryview
_MARKS_AT_ONCE = 1 << 16


class HeldWords(Format):
    """An array of words. They are all data, so zeros at the end are never taken for padding."""

    def __init__(self, words: Any, layout: Layout) -> None:
        self._words, self.layouts = words, [layout]

    def bits(self, layout: Layout, *, only_opening: bool) -> Iterator[Bits]:
        return word_chunks(self._words, layout.width, layout.bit_order)

    def account(self, layout: Layout, until: int | None) -> Account:
        return Account(f"words of {layout.width} bits, {layout.first_end}")


class HeldPackets(Format):
    """A list of packets, read as an 8-bit stream whose tlast is high on each packet's last byte."""

    def __init__(self, packets: list[bytes], options: ReadOptions) -> None:
        self._packets = packets
        self.layouts = [Layout("packets", 8, options.bit_order)]

    def bits(self, layout: Layout, *, only_opening: bool) -> Iterator[Bits]:
        data = np.frombuffer(b"".join(self._packets), dtype=np.uint8)
        return word_chunks(data, 8, layout.bit_order)

    def account(self, layout: Layout, until: int | None) -> Account:
        return Account(f"a list of packets: bytes, {layout.first_end}")

    def streams(self, recogniser: Recogniser) -> list[Stream]:
        return [Stream(self.layouts, last="tlast", is_from_start=True)]

    def packet_streams(self, streams: list[Stream], choice: str | int | None) -> list[Stream]:
        if choice is not None:
            raise InputError("a list of packets has no columns: leave out --last-column")
        return streams

    def packet_marks(self, layout: Layout) -> Iterator[PacketMarks]:
        lengths = np.array([len(packet) for packet in self._packets], dtype=np.intp)
        # An empty packet is one transfer that keeps no byte.
        last_transfers = np.cumsum(np.maximum(lengths, 1)) - 1
        last = np.zeros(last_transfers[-1] + 1, dtype=np.uint8)
        last[last_transfers] = 1
        kept = np.ones_like(last)
        kept[last_transfers[lengths == 0]] = 0
        for at in range(0, len(last), _MARKS_AT_ONCE):
            part = slice(at, at + _MARKS_AT_ONCE)
            yield PacketMarks(kept[part].astype(np.intp), last[part], lambda transfer: FilePlace())


def _is_packet(item: object) -> bool:
    """True for bytes, and for an object that converts to them, as cocotbext-axi's frames do."""
    is_frame = hasattr(item, "__bytes__") and hasattr(item, "__len__")
    return is_frame or isinstance(item, _BYTES)


def match(source: Any, options: ReadOptions, *, has_packets: bool) -> Format | None:
    """Return the reader for words or packets, or None for any other source.

    A list of bytes could also be the pieces of a file, which is what it is taken for unless the
    caller says that it `has_packets`. Frames can only be packets.
    """
    if options.width and are_words(source):
        layout = Layout("words", options.width, options.bit_order)
        return HeldWords(checked_words(source, options.width), layout)
    if not (isinstance(source, list | tuple) and all(map(_is_packet, source))):
        return None
    could_be_file = all(isinstance(item, _BYTES) for item in source)
    if could_be_file and not (has_packets and options.format in (None, "bin")):
        return None
    try:
        return HeldPackets([bytes(packet) for packet in source], options)
    except (TypeError, ValueError):
        raise InputError("each frame must hold bytes of 8 bits") from None
