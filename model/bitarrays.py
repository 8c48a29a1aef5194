"""Helpers for bits that are held in NumPy arrays, one uint8 of 0 or 1 for each bit.

A long stream is passed around as an iterator of such arrays, called *chunks*, so that the whole
stream never has to fit in memory. Chunks have no fixed size, and may be empty.
"""

from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from debruijn.model.errors import InputError

Bits = NDArray[np.uint8]

NO_BITS: Bits = np.zeros(0, dtype=np.uint8)

# Up to this order a period is worth keeping as a `PackedPeriod`, which then takes 8 MiB.
MAX_PACKED_ORDER = 26

_LARGEST_CHUNK = 1 << 20
_LONGEST_PERIOD_KEPT = 1 << 20
_REPEATED_CHUNK = 1 << 16


def from_text(text: str) -> Bits:
    """Convert a string of 0 and 1 to an array. The characters are not checked."""
    return np.frombuffer(text.encode(), dtype=np.uint8) & np.uint8(1)


def to_text(bits: Bits) -> str:
    """Convert an array to a string of 0 and 1."""
    return (bits | ord("0")).tobytes().decode()


def numpy_bit_order(bit_order: str) -> Literal["little", "big"]:
    """Return NumPy's name for the bit order "lsb" or "msb"."""
    return "little" if bit_order == "lsb" else "big"


def joined(chunks: Iterable[Bits]) -> Bits:
    """Concatenate the chunks into one array."""
    return np.concatenate([NO_BITS, *chunks])


def checked_chunks(bits: Bits | Iterable[ArrayLike]) -> Iterator[Bits]:
    """Turn a caller's array, or iterable of arrays, into uint8 chunks of limited size.

    Raises `InputError` on reaching an array that is not one-dimensional, or that holds anything
    other than the integers or booleans 0 and 1.
    """
    for given in [bits] if isinstance(bits, np.ndarray) else bits:
        try:
            chunk = np.asarray(given)
        except ValueError:  # rows of unequal length
            chunk = np.zeros((0, 0))
        is_integer_vector = chunk.ndim == 1 and chunk.dtype.kind in "biu"
        if not is_integer_vector or chunk.min(initial=0) < 0 or chunk.max(initial=0) > 1:
            raise InputError(
                "bits must be a one-dimensional array of 0 and 1, or chunks of such; "
                "words need a width, and must be in a single array or list, such as list(words)"
            )
        for at in range(0, len(chunk), _LARGEST_CHUNK):
            yield chunk[at : at + _LARGEST_CHUNK].astype(np.uint8, copy=False)


def first_bits(chunks: Iterable[Bits], count: int) -> Iterator[Bits]:
    """Yield the first `count` bits, and request no further chunk, since a live source may block."""
    if count:
        for chunk in chunks:
            yield chunk[: min(count, len(chunk))]
            count -= len(chunk)
            if count <= 0:
                return


def with_period_kept(chunks: Iterator[Bits], period: int) -> Iterator[Bits]:
    """Pass on an endless stream. A short period is taken only once, and repeated from memory."""
    if period > _LONGEST_PERIOD_KEPT:
        yield from chunks
        return
    kept = []
    for chunk in first_bits(chunks, period):
        kept.append(chunk.copy())
        yield chunk
    yield from map(np.copy, repeat(np.tile(joined(kept), max(_REPEATED_CHUNK // period, 1))))


def in_words(chunks: Iterable[Bits], width: int) -> Iterator[Bits]:
    """Regroup the bits into 2-D arrays with one word of `width` bits in each row.

    A last partial word is padded with zeros.
    """
    leftover = NO_BITS
    for chunk in chunks:
        bits = np.concatenate([leftover, chunk])
        whole = len(bits) - len(bits) % width
        leftover = bits[whole:]
        if whole:
            yield bits[:whole].reshape(-1, width)
    if len(leftover):
        yield np.pad(leftover, (0, width - len(leftover))).reshape(1, width)


class ChunkPacker:
    """Packs a stream of chunks into bytes. `spare` has the last bits, which fill no byte yet."""

    def __init__(self, bit_order: str) -> None:
        self._bit_order, self.spare = numpy_bit_order(bit_order), NO_BITS

    def _packed(self, bits: Bits) -> bytes:
        return np.packbits(bits, bitorder=self._bit_order).tobytes()

    def add(self, chunk: Bits) -> bytes:
        """Return the bytes that `chunk` completes."""
        # The byte that spans two chunks is packed by itself, which saves copying the whole chunk.
        taken = -len(self.spare) % 8
        spanning, rest = np.concatenate([self.spare, chunk[:taken]]), chunk[taken:]
        if len(spanning) % 8:
            self.spare = spanning
            return b""
        whole = len(rest) - len(rest) % 8
        self.spare = rest[whole:].copy()
        return self._packed(spanning) + self._packed(rest[:whole])

    def padded(self) -> bytes:
        """Return the spare bits as a last byte that is padded with zeros, if there are any."""
        return self._packed(self.spare)


class PackedPeriod:
    """One period of an endless stream, kept with eight bits in each byte.

    `record` fills it as the stream passes, from index `first` on, and has reached index `end`. Once
    it `is_whole`, it gives any part of the stream.
    """

    def __init__(self, period: int, bit_order: str = "lsb", first: int = 0) -> None:
        self._size, self._bit_order = max(period // 8, 1), bit_order
        self._begin_at(first)

    def _begin_at(self, index: int) -> None:
        self._first = self.end = index
        self._packed, self._packer, self.is_whole = bytearray(), ChunkPacker(self._bit_order), False

    def record(self, index: int, bits: Bits) -> None:
        """Note the bits from `index` on. If they leave a gap, the recording begins again there."""
        if index > self.end and not self.is_whole:
            self._begin_at(index)
        whole_at = self._first + 8 * self._size
        new = bits[self.end - index :][: whole_at - self.end]
        self._packed += self._packer.add(new)
        self.end += len(new)
        self.is_whole = self.end == whole_at

    def _offset(self, byte: int, count: int) -> int:
        """Return where byte number `byte` is held, with at least `count` bytes from there on.

        If that many are not held yet, the period is repeated at the end of the buffer.
        """
        offset = byte % self._size
        while (missing := offset + count - len(self._packed)) > 0:
            repeated = len(self._packed) % self._size
            self._packed += self._packed[repeated : repeated + missing]
        return offset

    def between(self, low: int, high: int) -> Bits:
        """Return the bits from index `low` up to `high`."""
        byte, skipped = divmod(low - self._first, 8)
        count = -(-(skipped + high - low) // 8)
        offset = self._offset(byte, count)
        packed = np.frombuffer(self._packed, np.uint8, count, offset)
        bits = np.unpackbits(packed, bitorder=numpy_bit_order(self._bit_order))
        return bits[skipped : skipped + high - low]

    def holds(self, data: bytes, index: int) -> bool:
        """Return whether the stream has these bytes at `index`.

        The index must be a multiple of 8 bits from the first one recorded. Unless the period is
        whole, that part of the stream must have been recorded.
        """
        return self._packed.startswith(data, self._offset((index - self._first) // 8, len(data)))


class BitQueue:
    """A FIFO over a stream of chunks, from which any number of bits can be taken at a time."""

    def __init__(self, chunks: Iterable[Bits]) -> None:
        self._chunks = iter(chunks)
        self._held = NO_BITS

    def peek(self, count: int) -> Bits:
        """Return the next `count` bits without consuming them, or fewer if the stream ends."""
        if len(self._held) < count:
            parts, held = [self._held], len(self._held)
            while held < count and (chunk := next(self._chunks, None)) is not None:
                parts.append(chunk)
                held += len(chunk)
            self._held = np.concatenate(parts)
        return self._held[:count]

    def peek_at_least(self, least: int, most: int) -> Bits:
        """Like `peek(least)`, but also return any bits already buffered, up to `most` in all."""
        self.peek(least)
        return self._held[:most]

    def __iter__(self) -> Iterator[Bits]:
        """Consume and yield all the remaining bits, in chunks."""
        held, self._held = self._held, NO_BITS
        yield held
        yield from self._chunks

    def take(self, count: int) -> Bits:
        """Consume and return the next `count` bits, or fewer if the stream ends first."""
        bits = self.peek(count)
        self._held = self._held[count:]
        return bits
