"""The interface that the reader of every format implements, and its report on a file.

Every reader keeps one rule: each byte of a file is either read as data, or is certainly not data,
like a heading or a comment. Anything else is refused with `InputError` or reported as `unread`. A
reader that silently skipped a damaged line could make a faulty link look clean.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from debruijn.model.bitarrays import Bits
from debruijn.model.errors import InputError
from debruijn.model.streams.layout import Layout


class NoDataError(InputError):
    """The file is sound, but the stream has too few bits. Its other streams can still be judged."""


class Account(NamedTuple):
    """A reader's report of how it read a file, and of what it skipped."""

    reading: str
    """A description of how the data was read, such as "bin: bytes, lowest bit first"."""
    left_out: tuple[str, ...] = ()
    """The parts that were skipped as certainly not data, such as "a heading (from line 1)"."""
    unread: tuple[str, ...] = ()
    """The parts that could be data but gave no reliable bits, each with its place in the file.
    If there are any, the stream cannot be reported as clean."""
    hints: tuple[str, ...] = ()
    """Possible causes of errors other than the link, such as sampling on the wrong clock edge."""
    guessed: tuple[str, ...] = ()
    """The command-line flags, such as "--width", whose values the reader had to guess."""
    understood: bool = True
    """False if errors are likelier to come from misreading the file than from the link."""


class FilePlace(NamedTuple):
    """Where a bit of the stream lies in its file. Whatever the file does not show is None."""

    line: int | None = None
    """The line of a text file, counted from 1."""
    time: float | None = None
    """The time in seconds at which a capture's word was sampled."""
    transfer: int | None = None
    """The number of a capture's word, counted from 0."""
    lanes: tuple[int | None, ...] = ()
    """For each bit of that word, the lowest first, its place in the stream, or None if unused."""


class PacketMarks(NamedTuple):
    """What some consecutive transfers show of the packets."""

    kept: NDArray[np.intp]
    """How many bytes each transfer carries."""
    last: NDArray[np.uint8]
    """For each transfer, 1 if its tlast marks the end of a packet, 0 if not, and 2 for X or Z."""
    place: Callable[[int], FilePlace]
    """Gives the time and the line of one of these transfers."""

    def between(self, begin: int, end: int) -> "PacketMarks":
        part = slice(begin, end)
        return PacketMarks(self.kept[part], self.last[part], lambda at: self.place(begin + at))


class Likeness(NamedTuple):
    """How well some bits hold the sequence."""

    gain: float = 0
    """How many of the bits match it beyond chance, less a charge for errors. 0 if none do."""
    is_steady: bool = False
    """True if nearly all of the bits follow the sequence, with few slips or none."""


class Recogniser(Protocol):
    """Knows the sequence, so that a capture's streams can be told from its other signals."""

    def best_of(
        self, previews: Sequence[Bits], *, only_exact: bool = False
    ) -> tuple[int, Likeness]:
        """Return the index of the bits that hold the sequence best, and how well they do.

        With `only_exact`, bits with any error are taken not to hold it.
        """


class Stream(NamedTuple):
    """One stream of a file, with the ways in which it could be read. Only a capture has several."""

    layouts: list[Layout]
    signal: str | None = None
    last: str | None = None
    """The name of its tlast, if it has one."""
    has_whole_bytes: bool = True
    is_from_start: bool = False
    """True if the stream cannot have been joined in the middle, as a capture can."""
    doubts: tuple[str, ...] = ()
    """What only the user can settle, such as whether a tkeep that is never high is in use. The
    stream is judged all the same, but it cannot pass."""


class Format(Protocol):
    """The reader of one file. A format's `match` function returns one if it recognises the file."""

    layouts: list[Layout]
    """The ways in which the file could be read, the likeliest first. `verify` picks whichever fits
    the sequence best, so all must cover the same data: one that skipped a part could hide errors.
    """
    reads_again: bool = False
    """True if `account` reads the file a second time, so that a pipe's data must be kept."""
    opening_words: Sequence[str] | None = None
    """The first words of a text that lists numbers. None for any other file."""

    def possible_data(self) -> list[str]:
        """Name the signals of a capture that could be its data, first the one that is read."""
        return []

    def streams(self, recogniser: Recogniser) -> list[Stream]:
        """Return every stream that must be judged. The first is the one that `layouts` reads."""
        return [Stream(self.layouts)]

    def doubts(self) -> tuple[str, ...]:
        """Describe each signal that `streams` did not return, but that may be a faulty output."""
        return ()

    def packet_streams(self, streams: list[Stream], choice: str | int | None) -> list[Stream]:
        """Prepare for `packet_marks`, and return `streams` with the tlast that the user chose.

        Raise `InputError` if no stream has a tlast that can be checked.
        """
        raise InputError(
            f"the format {self.layouts[0].format} has no tlast: --packet-bytes and --last-column "
            "are for a capture of signals (csv, vcd or sr); in Python, give packets as a list"
        )

    def packet_marks(self, layout: Layout) -> Iterator[PacketMarks]:
        """Read the file again, and yield all the transfers of a stream that has a tlast."""
        return iter(())

    def ending_at(self, layout: Layout, length: int) -> Layout | None:
        """Return a layout that ends after `length` bits, or None if the stream marks its own end.

        The signal must then rest, or the rest of it is reported as unread.
        """
        return None

    def shortfall(self, layout: Layout, other: Layout, ahead: int | None) -> tuple[int, str] | None:
        """Compare two streams that have been read, to see if the first began late or stopped early.

        The first begins `ahead` bits later in the sequence than the other, or None if that is not
        known. Return the number of bits that it lacks and a sentence, or None if it lacks none.
        """
        return None

    def confirms(self, clean: Layout, layout: Layout) -> bool:
        """True if a stream that is `clean` shows that another stream's `layout` is no guess."""
        return False

    def bits(self, layout: Layout, *, only_opening: bool) -> Iterator[Bits]:
        """Yield the file's bits from its start. Raise `InputError` on reaching any damage.

        `only_opening` means that the caller is just trying the layout, so reading may stop early.
        """

    def raw_bytes(self, layout: Layout) -> Iterator[bytes] | None:
        """Return the pieces that `bits` would unpack, or None unless the file is raw bytes."""
        return None

    def account(self, layout: Layout, until: int | None) -> Account:
        """Report on the latest full read. Problems after the first `until` bits may be omitted."""

    def places(self, layout: Layout, bits: Sequence[int]) -> Iterator[FilePlace]:
        """Read the file again, and yield the place of each of `bits`, which are in rising order.

        A format with no lines or times yields nothing. The file may now end early, even in the
        middle of a line, so this may stop short or raise `InputError`.
        """
        return iter(())


class LeftOut(dict[str, int]):
    """Maps each kind of skipped text, such as "comments", to the first line on which it occurs."""

    def phrases(self) -> tuple[str, ...]:
        """Return the entries as they appear in `Account.left_out`."""
        return tuple(f"{what} (from line {line})" for what, line in self.items())
