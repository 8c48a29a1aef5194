"""The conventions of CSV exports: each tool's `Dialect`, and each column's `Notation`.

A dialect records how one tool's export differs from a plain table. `dialect_of` recognises it from
the lines above the samples.

A notation says how a column writes its values: as single levels, or as words of some width and
radix. `notation_of` infers it from the column's first cells, and `levels_of` then converts many
cells at once. A *level* is 0, 1 or `UNKNOWN`, and a *misfit* is a cell that is not written in its
column's notation.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from debruijn.model.parameters import MAX_WORD
from debruijn.model.streams.formats.digits import likely_width, word_bits
from debruijn.model.streams.formats.fields import DIGITS, NO_DIGIT, Fields, table_of
from debruijn.model.streams.layout import RADIX_NAMES
from debruijn.model.streams.waveform.signals import UNKNOWN, Levels

# Dialects


class Dialect(NamedTuple):
    """How one tool's export differs from a plain table of samples."""

    tool: str
    mark: str
    """A pattern that identifies the tool, when it is found in the lines above the samples."""
    rows_are: str = "samples"
    """What a row is: one of an analyser's "samples", or the circuit's "clocks" or "transfers"."""
    channels: str | None = None
    """A pattern whose group 1 lists the channels' names, if the headings do not give them."""
    radix: str | None = None
    """A pattern whose group 1 is the radix of the column {heading}, if no row gives radixes."""
    has_widths: bool = False
    """True if a row of widths follows the headings, and all words are in binary."""
    window: str | None = None
    """The heading of a sample counter that restarts at 0 with each new capture window."""
    x_is_unrecorded: bool = False
    """True if a row of X means that nothing was recorded, and not that the levels were unknown."""
    pins: int = 0
    """If not 0, the last column packs this many channels into one decimal number."""


# A line such as "; Channels (2/8): D0, D1".
_CHANNELS = r"^\W*channels \(\d+/\d+\): *(.*)"

DIALECTS = [
    Dialect("Vivado ILA", "sample in buffer", "clocks", window="sample in window"),
    Dialect(
        "SignalTap",
        "time unit",
        "clocks",
        radix=r"^{heading} *=.*, *(\w+)[ ,]*$",
        x_is_unrecorded=True,
    ),
    Dialect("LiteScope", r"\bscope_(clk|trig)\b", has_widths=True),
    Dialect("Saleae Logic 1 analyzer", "packet id|framing error", "transfers"),
    Dialect("Saleae Logic 2 analyzer", r"\btype\W+start_time", "transfers"),
    Dialect("WaveForms", "logic analyzer raw data", pins=32),
    Dialect("sigrok, DSView", f"sigrok|{_CHANNELS}", channels=_CHANNELS),
]
PLAIN = Dialect("any other", "")


def found(pattern: str | None, text: str) -> re.Match[str] | None:
    """Search `text` for a pattern of a `Dialect`, in any letter case. None matches nothing."""
    return re.search(pattern, text, re.IGNORECASE | re.MULTILINE) if pattern else None


def dialect_of(above: str) -> Dialect:
    """Return the first dialect whose mark occurs in `above`, the text above the samples."""
    return next((dialect for dialect in DIALECTS if found(dialect.mark, above)), PLAIN)


# Notations

Misfits = NDArray[np.bool_]  # true for each cell that is not in its column's notation

_SPELLINGS = {
    spelling: level
    for level, words in enumerate(("0 l low false", "1 h high true", "x z u"))
    for spelling in words.split()
}
# 0 or 1 written as a number, such as 0x01, 1.000 or 1.0e+00.
_LEVEL = re.compile(r"(?:0x|0b)?0*([01])(?:[.,]0+)?(?:e\+0+)?")
_LEVELS = table_of({word: level for word, level in _SPELLINGS.items() if len(word) == 1})
_IS_UNKNOWN = table_of({"xzu": 1}) == 1
_UNKNOWN_WORD = re.compile(r"(?!0x[0-9a-f]+$)[0-9a-f]*[xzu][0-9a-fxzu]*")
_DECIMAL = "-?[0-9]+"
# The ways to write a word, in the order in which they are tried: (radix, prefix, pattern).
_FORMS = [
    (16, "0x", "0x[0-9a-f]+"),
    (16, "h", "h[0-9a-f]+"),
    (2, "0b", "0b[01]+"),
    (2, "b", "b[01]{2,}"),
    (10, "", _DECIMAL),
    (16, "", "[0-9a-f]+"),
]
_MOST_DIGITS_AT_ONCE = 18  # decimal digits that always fit in an int64


class Notation(NamedTuple):
    """How a column writes its values. The default is a single level."""

    width: int = 1
    radix: int = 2
    prefix: str = ""
    digits: int | None = None  # digits in a cell, if all cells are padded to the same length
    width_is_guessed: bool = False

    def __str__(self) -> str:
        return (
            "0 or 1" if self.width == 1 else f"a {self.width}-bit word in {RADIX_NAMES[self.radix]}"
        )


def level_of(cell: str) -> int | None:
    """Return the level that a lower-case cell spells, such as 1 for "high", or None."""
    number = _LEVEL.fullmatch(cell)
    return int(number[1]) if number else _SPELLINGS.get(cell)


def is_plain_level(cell: str) -> bool:
    """True for a single level, but not for a word whose value happens to be 0 or 1, like 0x00."""
    return level_of(cell) is not None and (len(cell) == 1 or not re.fullmatch("[0-9bx]+", cell))


def is_blank(cell: str) -> bool:
    """True if the cell is empty, or has unknown digits (x, z or u)."""
    return not cell or _UNKNOWN_WORD.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    """True if the cell is a level, or a word in one of the known forms."""
    return level_of(cell) is not None or any(re.fullmatch(form, cell) for *_, form in _FORMS)


def _radix_of_digits(cells: Sequence[str], width: int | None) -> int:
    """Choose the radix of cells that hold only decimal digits: 10, unless their padding says not.

    Cells of equal length are binary if they hold only 0 and 1 and fill the width. They are hex if
    they have leading zeros, fill the width, and take so few values that letters may not show.
    """
    lengths = set(map(len, cells))
    digits = max(lengths)
    if len(lengths) > 1 or digits == 1:
        return 10
    if not "".join(cells).strip("01") and digits == (width or digits):
        return 2
    padded = any(cell[0] == "0" for cell in cells)
    idle = len(set(cells)) < 8
    return 16 if padded and idle and digits == -(-(width or 4 * digits) // 4) else 10


def notation_of(cells: Sequence[str], width: int | None, radix: int | None) -> Notation | None:
    """Infer a column's notation from some cells in lower case. Return None if they are not values.

    `width` and `radix` are what the file's headings state, or None.
    """
    cells = [cell for cell in cells if not is_blank(cell)]
    if not cells:
        return Notation(width or 1, radix or 16)
    # Only 98% of the cells must agree, so that a few damaged ones cannot change the notation.
    most = len(cells) - len(cells) // 50
    levels = sum(count for cell, count in Counter(cells).items() if is_plain_level(cell))
    if width == 1 or (width is None and levels >= most):
        return Notation()
    for its_radix, prefix, form in _FORMS:
        fitting = [cell[len(prefix) :] for cell in filter(re.compile(form).fullmatch, cells)]
        if len(fitting) >= most and not (prefix == "b" and radix == 16):
            radix = its_radix if prefix else radix or its_radix
            break
    else:
        return None
    if form == _DECIMAL and radix == 10:
        radix = _radix_of_digits(fitting, width)
    digits = max(map(len, fitting))
    if digits > MAX_WORD:
        # Keep the width, so that the error can say that the bus is too wide.
        return Notation(width or digits * (radix.bit_length() - 1), radix)
    padded = radix != 10 and min(map(len, fitting)) == digits
    if width is None and padded:
        return Notation(digits * (radix.bit_length() - 1), radix, prefix, digits, radix != 2)
    if width is None:
        values = [int(cell, radix) for cell in fitting if int(max(cell.lstrip("-")), 16) < radix]
        return Notation(likely_width(values), radix, prefix, None, True)
    return Notation(width, radix, prefix, digits if padded else None)


def _single_levels(cells: Fields) -> tuple[Levels, Misfits]:
    """`levels_of` for a one-bit column."""
    lengths = cells.lengths
    levels = _LEVELS[cells.initials]
    if (lengths != 1).any():
        spellings, which = np.unique(cells.as_bytes(32), return_inverse=True)
        found = [level_of(spelling.decode(errors="replace").lower()) for spelling in spellings]
        levels = np.array([NO_DIGIT if at is None else at for at in found], np.uint8)[which]
    return levels[:, None], levels == NO_DIGIT


def _decimal_bits(digits: Levels, negative: Misfits, width: int) -> tuple[Levels, Misfits]:
    """Convert rows of decimal digits, lowest first, to bits. Also mark values that overflow."""
    small = digits.shape[1] <= _MOST_DIGITS_AT_ONCE and width < 63
    kind = np.int64 if small else object
    powers = np.array([10**place for place in range(digits.shape[1])], dtype=kind)
    values = digits.astype(kind) @ powers
    values = np.where(negative, -values, values)
    return word_bits(values, width), (values >= 1 << width) | (values < -(1 << width - 1))


def levels_of(cells: Fields, notation: Notation) -> tuple[Levels, Misfits]:
    """Return a row of levels for each cell, lowest bit first, and a mask of the misfits."""
    width, radix, prefix = notation[:3]
    if width == 1:
        return _single_levels(cells)
    prefixed = cells.lengths > len(prefix)
    for at, character in enumerate(prefix):
        lower_case = cells.without_first(at).initials | 0x20
        prefixed &= lower_case == ord(character)
    cells = cells.without_first(prefixed * len(prefix))
    negative = (cells.initials == ord("-")) & (radix == 10)
    cells = cells.without_first(negative)

    count = int(np.clip(cells.lengths.max(initial=1), 1, width + 1))
    characters = cells.last_first(count)
    digits, misfits = DIGITS[characters], (cells.lengths < 1) | (cells.lengths > count)
    stray = digits >= radix
    if has_stray := stray.any():
        misfits |= (stray & ~_IS_UNKNOWN[characters]).any(axis=1)
        prefixed |= stray.any(axis=1)
        digits[stray] = 0
    digit_bits = radix.bit_length() - 1
    if radix == 10:
        levels, too_large = _decimal_bits(digits, negative, width)
    else:
        bits = np.unpackbits(digits[:, :, None], 2, digit_bits, "little").reshape(
            -1, count * digit_bits
        )
        levels = np.zeros((len(bits), width), dtype=np.uint8)
        levels[:, : bits.shape[1]] = bits[:, :width]
        too_large = np.count_nonzero(bits[:, width:], axis=1) > 0
    if has_stray:
        # An unknown digit makes its own bits unknown. In a decimal word, or one with fewer digits
        # than its width needs, it makes the whole word unknown.
        levels[stray.any(axis=1) & ((radix == 10) | (cells.lengths * digit_bits < width))] = UNKNOWN
        own = np.repeat(stray, digit_bits, axis=1)[:, :width]
        levels[:, : own.shape[1]][own] = UNKNOWN
    return levels, misfits | too_large | ~prefixed
