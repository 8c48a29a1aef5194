"""The sequence as a test bench sees it: as words that are integers, and as packets of bytes.

The bits are laid out as the cores lay them out. The first bit of a word or a byte is in bit 0,
unless the bit order is "msb". `are_words`, `checked_words` and `word_chunks` go the other way, from
a caller's words back to bits.
"""

import operator
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any, SupportsFloat, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from debruijn.model.bitarrays import Bits, in_words
from debruijn.model.errors import InputError, quoted
from debruijn.model.generation import MAX_ARRAY_BITS, generate_chunks, stretch_length
from debruijn.model.packets import PacketBytes, check_packet_bytes
from debruijn.model.parameters import BIT_ORDERS, MAX_WORD, check_choice, check_integer

_WIDEST_NUMPY_WORD = 64
_BITS_AT_ONCE = 1 << 20


class WordArray(np.ndarray[Any, np.dtype[Any]]):
    """A NumPy array of words, from which a single word comes out as a Python `int`.

    A plain array gives NumPy scalars. cocotb refuses to assign those to a signal, and they overflow
    when they are shifted or added.
    """

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return found.item() if isinstance(found, np.generic) else found

    def __iter__(self) -> Iterator[Any]:
        return (self[at] for at in range(len(self)))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        # Without this, `words.max()` would be an array with no dimensions, and not a number.
        return array.item() if return_scalar else super().__array_wrap__(array, context)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def _word_type(width: int) -> np.dtype[Any]:
    """Return the smallest unsigned type that holds a word, or `object` above 64 bits."""
    return np.min_scalar_type((1 << width) - 1)


def _as_integers(rows: Bits, bit_order: str) -> NDArray[Any]:
    """Convert each row of bits to one word."""
    width = rows.shape[1]
    packed = np.packbits(rows if bit_order == "lsb" else rows[:, ::-1], axis=1, bitorder="little")
    if width > _WIDEST_NUMPY_WORD:
        return np.array([int.from_bytes(word.tobytes(), "little") for word in packed], dtype=object)
    size = _word_type(width).itemsize
    padded = np.zeros((len(rows), size), dtype=np.uint8)
    padded[:, : packed.shape[1]] = packed
    return padded.view(f"<u{size}")[:, 0]


def generate_words(
    order: int,
    width: int,
    *,
    rule: str = "same",
    seed: str | None = None,
    start: int | None = None,
    count: int | None = None,
    invert: bool = False,
    linear: bool = False,
    method: str | None = None,
    bit_order: str = "lsb",
) -> NDArray[Any]:
    """Generate a stretch of a de Bruijn sequence as words, as a core of that width sends them.

    Parameters
    ----------
    order, rule, seed, start, invert, method
        As for `generate`. `start` is a position in bits.
    width
        The bits in a word, from 1 to 1024.
    count
        The number of words. The default is the fewest that hold one period, but above order 32 a
        count must be given. No word is padded: the sequence wraps around to fill the last one.
    linear
        Add the words that it takes to complete the last window, which needs n - 1 more bits.
    bit_order
        Where the first bit goes in each word: "lsb" for bit 0, or "msb" for the top bit.

    Returns
    -------
    numpy.ndarray
        One element for each word. The type is the smallest of uint8, uint16, uint32 and uint64 that
        holds a word, or `object` above 64 bits. At every width, indexing or iterating gives Python
        integers, so `dut.data.value = words[0]` works in cocotb.

    Raises
    ------
    InputError
        If an argument is out of range, two do not go together, or the words would hold more than
        2^33 bits.

    Examples
    --------
    >>> from debruijn.model import generate_words
    >>> [hex(word) for word in generate_words(5, 8)]
    ['0x1f', '0xdc', '0x2c', '0x52']
    >>> generate_words(5, 12, count=2, bit_order="msb")
    array([3971, 2868], dtype=uint16)
    """
    width = check_integer("width", width, 1, MAX_WORD)
    check_choice("bit order", bit_order, BIT_ORDERS)
    count_in_bits = None if count is None else check_integer("count", count, 0) * width
    length = -(-stretch_length(order, count_in_bits, linear) // width)
    if length * width > MAX_ARRAY_BITS:
        raise InputError("the words are limited to 2^33 bits in all: give a smaller count")
    chunks = generate_chunks(
        order, rule=rule, seed=seed, start=start, count=length * width, invert=invert, method=method
    )
    words, filled = np.empty(length, dtype=_word_type(width)), 0
    for rows in in_words(chunks, width):
        words[filled : filled + len(rows)] = _as_integers(rows, bit_order)
        filled += len(rows)
    return words.view(WordArray)


def generate_packets(
    order: int,
    packet_bytes: PacketBytes,
    *,
    rule: str = "same",
    seed: str | None = None,
    start: int | None = None,
    count: int | None = None,
    invert: bool = False,
    linear: bool = False,
    method: str | None = None,
    bit_order: str = "lsb",
) -> list[bytes]:
    """Generate the packets that a generator core with the same `packet_bytes` sends.

    Parameters
    ----------
    order, rule, seed, start, invert, method
        As for `generate`. `start` is a position in bits.
    packet_bytes
        The length of every packet, or a pair of the shortest and the longest, from 1 to 65,535
        bytes. Each packet is a byte longer than the one before, and the shortest follows the
        longest.
    count
        The number of packets. The default is the fewest that hold one period and include every
        length, but above order 32 a count must be given.
    linear
        Add the packets that it takes to complete the last window, which needs n - 1 more bits.
    bit_order
        Where the first bit goes in each byte: "lsb" for bit 0, or "msb" for bit 7.

    Returns
    -------
    list[bytes]
        The packets, as cocotbext-axi's `AxiStreamSource.send` takes them. Their bytes, taken in
        order, are the sequence with nothing skipped.

    Raises
    ------
    InputError
        If an argument is out of range, two do not go together, or the packets would hold more than
        2^33 bits.

    Examples
    --------
    >>> from debruijn.model import generate_packets
    >>> [packet.hex() for packet in generate_packets(5, (1, 3), count=4)]
    ['1f', 'dc2c', '521fdc', '2c']
    """
    lengths = check_packet_bytes(packet_bytes)
    if count is None:
        for_period = lengths.packets_to_hold(-(-stretch_length(order, None, linear) // 8))
        count = max(for_period, lengths.packets_in_round)
    else:
        count_in_bits = 8 * lengths.bytes_in(check_integer("count", count, 0))
        count = lengths.packets_to_hold(-(-stretch_length(order, count_in_bits, linear) // 8))
    if 8 * lengths.bytes_in(count) > MAX_ARRAY_BITS:
        raise InputError("the packets are limited to 2^33 bits in all: give a smaller count")
    data = generate_words(
        order,
        8,
        rule=rule,
        seed=seed,
        start=start,
        count=lengths.bytes_in(count),
        invert=invert,
        method=method,
        bit_order=bit_order,
    ).data
    packets, at = [], 0
    for length in islice(lengths.in_turn(), count):
        packets.append(bytes(data[at : at + length]))
        at += length
    return packets


# From words back to bits


def lists_numbers(given: object) -> bool:
    """True for a list or a tuple, or the like, of single numbers rather than of arrays or bytes."""
    if not isinstance(given, Sequence) or isinstance(given, str | bytes | bytearray | memoryview):
        return False
    first = given[0] if len(given) else None
    return isinstance(first, SupportsIndex | SupportsFloat) and not isinstance(first, np.ndarray)


def listed_if_numbers(given: Any) -> Any:
    """Turn an iterator of single numbers into a list. Anything else yields what it did before."""
    if not isinstance(given, Iterator):
        return given
    first = list(islice(given, 1))
    return [*first, *given] if lists_numbers(first) else chain(first, given)


def are_words(given: Any) -> bool:
    """True if an array or a list that comes with a width holds words, and not bits.

    Bits may come with a width too, which then only groups them. So plain integers that are all 0 or
    1 are bits, unless `generate_words` made them.
    """
    if isinstance(given, np.ndarray):
        if isinstance(given, WordArray) or given.dtype.kind not in "biu":
            return True
        return bool(given.min(initial=0) < 0 or given.max(initial=0) > 1)
    return lists_numbers(given) and not all(
        isinstance(each, int | np.integer | np.bool_) and 0 <= each <= 1 for each in given
    )


def _checked_word(word: Any, at: int, width: int) -> int:
    # A simulator's value raises `ValueError` if it has X or Z in it.
    with suppress(TypeError, ValueError):
        if not (number := operator.index(word)) >> width:
            return number
    shown = quoted(word.item() if isinstance(word, np.generic) else word)
    raise InputError(f"word {at} must be a whole number from 0 to 2^{width}-1, not {shown}")


def checked_words(given: Any, width: int) -> NDArray[Any]:
    """Return a caller's words as an array. Raise `InputError` if one does not fit the width."""
    if isinstance(given, np.ndarray):
        if given.ndim != 1:
            raise InputError("words must be a one-dimensional array")
        is_integers = given.dtype.kind in "biu"
        if is_integers and given.min(initial=0) >= 0 and not int(given.max(initial=0)) >> width:
            return np.asarray(given, dtype=_word_type(width))
    numbers = [_checked_word(word, at, width) for at, word in enumerate(given)]
    return np.array(numbers, dtype=_word_type(width))


def word_chunks(words: NDArray[Any], width: int, bit_order: str) -> Iterator[Bits]:
    """Yield the bits of the words that `checked_words` returned."""
    step = _BITS_AT_ONCE // width
    for at in range(0, len(words), step):
        part = words[at : at + step]
        if width > _WIDEST_NUMPY_WORD:
            data = b"".join(int(word).to_bytes(-(-width // 8), "little") for word in part)
        else:
            data = part.astype(part.dtype.newbyteorder("<")).tobytes()
        packed = np.frombuffer(data, dtype=np.uint8).reshape(len(part), -1)
        rows = np.unpackbits(packed, axis=1, count=width, bitorder="little")
        yield (rows if bit_order == "lsb" else rows[:, ::-1]).ravel()
