"""`read_bits` and `write_bits`, which read and write a whole file of bits or of larger symbols."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from typing import Any, BinaryIO

from numpy.typing import NDArray

from debruijn.model.alphabets import is_binary
from debruijn.model.bitarrays import Bits, checked_chunks, joined
from debruijn.model.errors import InputError
from debruijn.model.files import FilePath, replacing, write_all
from debruijn.model.streams.account import Account
from debruijn.model.streams.layout import MEMORY_FORMATS, check_width, encoded, output_layout
from debruijn.model.streams.options import ReadOptions
from debruijn.model.streams.reader import Reader
from debruijn.model.streams.source import Source
from debruijn.model.streams.symbols import SymbolReader, SymbolWriter, held_chunks, only_symbols
from debruijn.model.words import (
    are_words,
    checked_words,
    listed_if_numbers,
    lists_numbers,
    word_chunks,
)


def _read_bits(source: Source, options: ReadOptions) -> tuple[Bits, Account]:
    reader = Reader(source, options)
    layout = reader.layouts[0]
    if layout.format == "bits" and layout.detail:
        raise InputError(
            "equal lines of 0 and 1 may be wrapped bits or memory words: "
            "give the format, bits or memb"
        )
    return joined(reader.read(layout)), reader.account(layout)


def _read_symbols(source: Source, options: ReadOptions, alphabet: int) -> tuple[Bits, Account]:
    reader = SymbolReader(source, options, alphabet)
    return joined(only_symbols(reader.symbols(), alphabet)), reader.account()


def read_bits(
    source: Source,
    *,
    format: str | None = None,
    width: int | None = None,
    bit_order: str = "lsb",
    data_column: str | int | Sequence[str | int] | None = None,
    clock_column: str | int | None = None,
    clock_edge: str = "rising",
    valid_column: str | int | None = None,
    ready_column: str | int | None = None,
    keep_column: str | int | None = None,
    bit_rate: float | None = None,
    match: str | None = None,
    alphabet: int = 2,
) -> Bits:
    """Read a file in any format that `verify` accepts. This is the inverse of `write_bits`.

    `verify` can settle an ambiguous file by comparing each reading with the sequence. This function
    has no sequence to compare with, so it takes the likeliest reading: every digit of a word counts
    towards its width, and a list of run lengths begins with a run of ones.

    Parameters
    ----------
    source
        A path, a file that is open in binary mode, the bytes of a file, a list or array of 0 and 1,
        or an iterable of bytes or of such arrays. Words with a `width` are read as in `verify`.
    format
        One of `FORMATS`, or "dec", "dump", "u8", "csv", "vcd" or "sr", as docs/formats.md
        describes. By default the format is detected.
    width
        The bits in a word, from 1 to 1024. In a capture, a width that is less than the bus's
        selects its low bits.
    bit_order
        Where the first bit lies in each byte or word: "lsb" for bit 0, or "msb" for the top bit.
    data_column
        The data signal of a capture (CSV, VCD or .sr), by its name or its number from 1. For a bus
        of separate pins, give a list that begins with bit 0. By default each signal is found from
        its name and its behaviour, as docs/captures.md describes.
    clock_column
        The clock of a capture, or "none".
    clock_edge
        The edge on which the data is sampled: "rising", "falling", or "both".
    valid_column, ready_column
        Signals that must be high for a word to count, or "none". Put "!" before the name of an
        active-low signal.
    keep_column
        The tkeep, which has a bit for each byte and is high for the bytes that count, or "none".
    bit_rate
        The bits per second of a captured line that has no clock. If the file has no times, give the
        bits per row, such as 0.25.
    match
        A regular expression with one group, for a log whose layout is not recognised. The group
        holds the data of each line that matches, as docs/formats.md describes.
    alphabet
        The number of symbols, from 2 to 16. Above 2, each digit, byte or word of the file is one
        symbol, unless `width` says that a word holds several. A value outside the alphabet is
        refused.

    Returns
    -------
    numpy.ndarray
        A uint8 array of 0 and 1. It includes any zeros that pad the last byte or word. With a
        larger alphabet, an element for each symbol.

    Raises
    ------
    InputError
        If an argument is out of range, or the file is unreadable or damaged. Also if possible data
        would be missing from the result: bits that are X or Z, a gap in a capture, or a second
        signal that is as likely to be the data and differs. Equally long lines of 0 and 1, which
        may be "bits" or "memb", are refused unless `format` or `width` decides.

    Examples
    --------
    >>> from debruijn.model import read_bits
    >>> read_bits(b"0b 05", format="hex")[:6].tolist()
    [1, 1, 0, 1, 0, 0]
    """
    signals = (data_column, clock_column, clock_edge, valid_column, ready_column, keep_column)
    options = ReadOptions(format, width, bit_order, *signals, bit_rate, match)
    bits, account = (
        _read_bits(source, options)
        if is_binary(alphabet)
        else _read_symbols(source, options, alphabet)
    )
    if account.unread:
        raise InputError("; ".join(account.unread))
    return bits


def _encoded_bits(bits: Any, format: str, width: int | None, bit_order: str) -> Iterator[bytes]:
    if width := check_width(width):
        bits = listed_if_numbers(bits)
    if width and (are_words(bits) or lists_numbers(bits)):
        chunks = word_chunks(checked_words(bits, width), width, bit_order)
        width = width if format in MEMORY_FORMATS else None
    else:
        chunks = checked_chunks(bits)
    return encoded(chunks, output_layout(format, width, bit_order))


def write_bits(
    bits: NDArray[Any] | Iterable[Bits] | Sequence[int],
    output: FilePath | BinaryIO,
    *,
    format: str = "bits",
    width: int | None = None,
    bit_order: str = "lsb",
    alphabet: int = 2,
) -> None:
    """Write bits to a file in one of the `FORMATS`.

    Parameters
    ----------
    bits
        An array of 0 and 1, or an iterable of such arrays, as `generate_chunks` gives. With a
        `width`, it may be words instead: an array from `generate_words`, a list of integers, or any
        other integer array that holds more than just 0 and 1.
    output
        A path, or a file that is open in binary mode. An existing file at the path is replaced only
        when everything has been written.
    format
        "bits" for ASCII 0 and 1, "bin" for raw bytes, "hex" for those bytes in hex, "runs" for run
        lengths, or "memb" and "memh" for Verilog's `$readmemb` and `$readmemh`. A last partial byte
        or word is padded with zeros.
    width
        The bits in a word, from 1 to 1024: in each of the given words, and in each word of "memb"
        or "memh", for which the default is 8.
    bit_order
        Where the first bit goes in each byte or word: "lsb" for bit 0, or "msb" for the top bit.
    alphabet
        The number of symbols, from 2 to 16. Above 2, `bits` holds symbols. "bits" or "digits" then
        writes a digit for each, "bin" a byte, and "memb" and "memh" a word. With a `width`, each
        word holds as many symbols as fit exactly, and the symbols must fill the last word.

    Raises
    ------
    InputError
        If an argument is out of range, bits come with a `width` for another format, `bits` holds
        anything but 0 and 1 or words that fit the width, or the path cannot be opened for writing.

    Examples
    --------
    >>> import io
    >>> from debruijn.model import generate, write_bits
    >>> file = io.BytesIO()
    >>> write_bits(generate(5), file, format="memh", width=12)
    >>> file.getvalue().split()
    [b'c1f', b'2cd', b'052']
    """
    if is_binary(alphabet):
        pieces = _encoded_bits(bits, format, width, bit_order)
    else:
        writer = SymbolWriter(format, width, bit_order, alphabet)
        pieces = writer.encoded(only_symbols(held_chunks(bits, alphabet), alphabet))
    opened = replacing(output) if isinstance(output, str | os.PathLike) else nullcontext(output)
    with opened as file:
        for piece in pieces:
            write_all(file, piece)
