"""Write a de Bruijn sequence, or any part of it, to standard output or a file.

The order may be from 2 to 1024. The output wraps round at the end of the
period.

With --alphabet 3 to 16, the order may be up to 256, and the rule is same or
opposite. Each symbol is written as a digit from 0 to f, as a byte in the format
bin, or as a word in memb and memh, where --width puts several in a word.
"""

import argparse
import sys
from contextlib import nullcontext

from debruijn.cli.options import (
    add_alphabet,
    add_sequence,
    add_writing_options,
    alphabet_of,
    integer,
    lower_case,
    order_of,
)
from debruijn.cli.output import counted, progress
from debruijn.model import InputError, generate_chunks, write_bits
from debruijn.model.alphabets.parameters import unit_of
from debruijn.model.bitarrays import MAX_PACKED_ORDER
from debruijn.model.files import replacing, write_all
from debruijn.model.generation import stretch_length
from debruijn.model.streams import SymbolWriter, output_layout
from debruijn.model.streams.layout import least_size, repeated_bytes

EXAMPLE = """\
debruijn generate -n 5
debruijn generate -n 20 --format bin -o bits.bin
debruijn generate -n 64 --start -32 --count 64
debruijn generate -n 4 --method greedy --rule one
debruijn generate -n 3 --alphabet 4 --gray"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sequence(parser)
    add_alphabet(parser)
    parser.add_argument(
        "--count",
        type=integer,
        metavar="COUNT",
        help="the number of bits to write, such as 4096, 1e9 or 10G; required above order 32 "
        "(default: one period)",
    )
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="the file to write (default: standard output)"
    )
    add_writing_options(parser, default_format="bits")
    parser.add_argument("--invert", action="store_true", help="invert every bit")
    parser.add_argument(
        "--linear",
        action="store_true",
        help="write N - 1 more bits, so that the last windows can be read without wrapping round",
    )
    parser.add_argument(
        "--method",
        type=lower_case,
        help="fast, or greedy for the classic construction with a table of the windows seen; "
        "greedy makes the rules same, opposite and one (prefer-one) up to order 28, where it needs "
        "128 MiB (default: fast, or greedy for --rule one)",
    )


def _length_and_size(options: argparse.Namespace, order: int, alphabet: int) -> tuple[int, int]:
    """The number of bits or symbols to write, and the fewest bytes that they will take."""
    length = stretch_length(
        order, options.count, options.linear, count_name="--count", alphabet=alphabet
    )
    if alphabet == 2:
        layout = output_layout(options.format, options.width, options.bit_order)
        return length, least_size(layout, length, order)
    # The sequence goes on to fill the last word, because padding would look like symbols.
    writer = SymbolWriter(options.format, options.width, options.bit_order, alphabet)
    length = writer.rounded_up(length)
    return length, writer.file_size(length)


def _repeated_period(format: str, order: int, alphabet: int, length: int) -> int | None:
    """The bits to generate if the rest of the output can repeat their bytes, or else None."""
    if format != "bin" or alphabet != 2 or order > MAX_PACKED_ORDER:
        return None
    period = max(1 << order, 8)  # Order 2 needs two periods to fill a byte.
    return period if length > period else None


def run(options: argparse.Namespace) -> int:
    order, alphabet = order_of(options), alphabet_of(options)
    length, size = _length_and_size(options, order, alphabet)
    period = _repeated_period(options.format, order, alphabet, length)
    to_file = options.output not in (None, "-")
    with (
        replacing(options.output, least_size=size)
        if to_file
        else nullcontext(sys.stdout.buffer) as file
    ):
        if options.format == "bin" and file.isatty():
            raise InputError("binary is not written to a terminal: give -o FILE, or use a pipe")
        with progress(None, unit="step") as advance:
            chunks = generate_chunks(
                order,
                rule=options.rule,
                seed=options.seed,
                start=options.start,
                count=period or length,
                invert=options.invert,
                method=options.method,
                alphabet=alphabet,
                gray=bool(options.gray),
                progress=advance,
            )
        with progress(length, unit=unit_of(alphabet), hidden=file.isatty()) as advance:
            if period:
                layout = output_layout("bin", None, options.bit_order)
                for piece in repeated_bytes(chunks, length, layout):
                    write_all(file, piece)
                    advance(8 * len(piece))
            else:
                write_bits(
                    counted(chunks, advance),
                    file,
                    format=options.format,
                    width=options.width,
                    bit_order=options.bit_order,
                    alphabet=alphabet,
                )
    return 0
