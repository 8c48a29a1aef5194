"""Detect the format of a file, and read its bits.

`_MATCHES` lists the formats, each of which is recognised from the start of the file. `Reader`
streams the bits in constant memory, and lets `verify` and `analyze_file` try each of the ways in
which an ambiguous file could be read. `read_bits` takes the likeliest way and returns one array.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pkgutil import resolve_name

from debruijn.model.bitarrays import Bits, first_bits, joined
from debruijn.model.errors import InputError
from debruijn.model.parameters import BIT_ORDERS, check_choice
from debruijn.model.streams.account import Account, FilePlace, Format
from debruijn.model.streams.formats import objects
from debruijn.model.streams.layout import Layout, check_width
from debruijn.model.streams.options import CLOCK_EDGES, ReadOptions
from debruijn.model.streams.source import KEPT_FOR_PLACES, Source, Tape
from debruijn.model.streams.text import File

# The formats of text that lists numbers, which are the ones that --match can pick out of a log.
_LIST_FORMATS = ("bits", "hex", "runs", "memb", "memh", "dec")

# Each format's `match` function, with the names by which --format selects it. A `match` returns
# None for a file of another format, unless --format asked for its own. An entry without names is
# always tried, and either raises `InputError` for an unsupported format or returns None. The order
# matters: `binary.match` takes every file that is not text, and `words.match` takes all the rest.
# A module of `formats/` is imported only when it is tried, which shortens every command's start.
_MATCHES: list[tuple[str, tuple[str, ...]]] = [
    ("sigrok:match", ("sr",)),
    ("unsupported:refuse_binary", ()),
    ("binary:match", ("bin", "u8")),
    ("unsupported:refuse_text", ()),
    ("vcd:match", ("vcd",)),
    ("hexdump:match", ("dump",)),
    ("csv.table:match", ("csv",)),
    ("words:match", _LIST_FORMATS),
]
# The formats that hold signals over time, and so accept the options for columns and clocks.
SIGNAL_FORMATS = ("csv", "vcd", "sr")
# The formats that have neither lines nor times.
_RAW_FORMATS = ("bin", "u8")

READ_FORMATS = tuple(name for _, names in reversed(_MATCHES) for name in names)


def _imported(name: str) -> Callable[..., Format]:
    """Import a function or a class of `formats/`, which is named as "module:attribute"."""
    found: Callable[..., Format] = resolve_name(f"debruijn.model.streams.formats.{name}")
    return found


def _first_match(file: File, options: ReadOptions) -> Format:
    """Return the reader of the first format that accepts the file."""
    if file.tape.holds_bits:
        return _imported("binary:Binary")(file.tape, options._replace(format="bits"))
    if options.match is not None:
        return _imported("words:match")(file, options)
    tried = (match for match, names in _MATCHES if not names or options.format in (None, *names))
    return next(found for match in tried if (found := _imported(match)(file, options)))


def _refuse_signal_options(found: Format, options: ReadOptions) -> None:
    """Refuse the options for a capture of signals, unless the format holds signals."""
    if options.are_for_signals and (name := found.layouts[0].format) not in SIGNAL_FORMATS:
        raise InputError(
            "columns, a clock edge and a bit rate are for the formats "
            f"{', '.join(SIGNAL_FORMATS)}, not {name}"
        )


class Reader:
    """Opens a source, detects its format, and reads its bits.

    Some files are ambiguous: lines of 0 and 1, for example, may be wrapped bits or memory words.
    `layouts` lists the possibilities, the likeliest first. A caller may `sample` each of them, then
    `read` the file in one, and then ask for the `account` of what was skipped.

    A capture may hold several streams, each with layouts of its own. `Format` describes `streams`,
    which finds them, and `doubts`, `ending_at`, `shortfall`, `confirms`, `packet_streams`,
    `packet_marks`, `opening_words` and `possible_data`.

    With `has_packets`, a list of bytes is a list of packets, and not the pieces of a file.
    """

    def __init__(self, source: Source, options: ReadOptions, *, has_packets: bool = False) -> None:
        check_choice("bit order", options.bit_order, BIT_ORDERS)
        check_choice("clock edge", options.clock_edge, CLOCK_EDGES)
        if options.format is not None:
            check_choice("format", options.format, READ_FORMATS)
        if options.match is not None and options.format not in (None, *_LIST_FORMATS):
            raise InputError(
                f"--match is for the formats {', '.join(_LIST_FORMATS)}, not {options.format}"
            )
        options = options._replace(width=check_width(options.width))
        held = objects.match(source, options, has_packets=has_packets)
        self._tape = Tape(b"" if held else source)
        self._format = held or _first_match(File(self._tape), options)
        _refuse_signal_options(self._format, options)
        self.layouts = self._format.layouts
        self.streams, self.doubts = self._format.streams, self._format.doubts
        self.ending_at, self.shortfall = self._format.ending_at, self._format.shortfall
        self.confirms = self._format.confirms
        self.packet_streams = self._format.packet_streams
        self.packet_marks = self._format.packet_marks
        self.opening_words = self._format.opening_words
        self.possible_data = self._format.possible_data

    def sample(self, layout: Layout, count: int) -> Bits:
        """Return up to `count` bits from the start, stopping quietly at any error in the file."""
        chunks = []
        with suppress(InputError):
            for chunk in first_bits(self._format.bits(layout, only_opening=True), count):
                chunks.append(chunk)
        return joined(chunks)

    def read(self, layout: Layout, *, again: bool = False) -> Iterator[Bits]:
        """Yield all the bits, in chunks.

        Pass `again` if another read will follow. Otherwise a pipe's data is kept only if the format
        itself needs a second pass, or else as far as `places` should reach.
        """
        if not (again or self._format.reads_again):
            is_raw = self._tape.holds_bits or layout.format in _RAW_FORMATS
            self._tape.release(0 if is_raw else KEPT_FOR_PLACES)
        return self._format.bits(layout, only_opening=False)

    def read_raw_bytes(self, layout: Layout) -> Iterator[bytes] | None:
        """Like `read`, but leave the bytes packed. Return None unless the file is raw bytes."""
        if pieces := self._format.raw_bytes(layout):
            self._tape.release()
        return pieces

    def account(self, layout: Layout, until: int | None = None) -> Account:
        """Report on the latest `read`. Pass `until` if only that many of its bits were used."""
        return self._format.account(layout, until)

    def places(self, layout: Layout, bits: Sequence[int]) -> dict[int, FilePlace]:
        """Read the file again to find these bits. Those that cannot be found are left out."""
        self._tape.stop_reading()
        wanted, found = sorted(set(bits)), {}
        with suppress(InputError):
            for bit, place in zip(wanted, self._format.places(layout, wanted), strict=False):
                found[bit] = place
        return found
