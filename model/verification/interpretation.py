"""Interpretations: the settings under which a file's bits are compared with a sequence.

An `Interpretation` names the file's layout, the order and rule, and any inversion, reversal or swap
within words. `ReceivedBits` applies one to the stream, and holds back padding. For the diagnosis,
`reinterpreted` converts bits from one interpretation to another, and `describe_settings` tells the
user which flags to change.
"""

from collections.abc import Iterable, Iterator
from math import lcm
from tempfile import TemporaryFile
from typing import NamedTuple

import numpy as np

from debruijn.model.bitarrays import NO_BITS, BitQueue, Bits
from debruijn.model.streams import BYTE_FORMATS, Layout, unpacked
from debruijn.model.verification.align.states import Alignment
from debruijn.model.verification.reference import Reference

_SPOOLED_BYTES = 1 << 16  # read back at once when a stream is reversed


class Swap(NamedTuple):
    """A swap within words: each word of `word` bits has its parts of `part` bits reversed."""

    word: int
    part: int

    def undone(self, bits: Bits) -> Bits:
        """The whole words of `bits`, with the swap undone. A partial last word is dropped."""
        words = bits[: len(bits) - len(bits) % self.word]
        return words.reshape(-1, self.word // self.part, self.part)[:, ::-1].ravel()

    def partner(self, bit: int) -> int:
        """The place to which the swap moves this bit."""
        word, within = divmod(bit, self.word)
        return (word + 1) * self.word - (within // self.part + 1) * self.part + within % self.part


SWAPS = {
    "bytes16": Swap(16, 8),
    "bytes32": Swap(32, 8),
    "bytes64": Swap(64, 8),
    "halves32": Swap(32, 16),
    "halves64": Swap(64, 32),
}


def unswapped(chunks: Iterable[Bits], swap: Swap) -> Iterator[Bits]:
    """The stream with the swap undone. A word may span two chunks."""
    spare = NO_BITS
    for chunk in chunks:
        bits = np.concatenate([spare, chunk])
        yield (words := swap.undone(bits))
        spare = bits[len(words) :]


def backwards(chunks: Iterable[Bits]) -> Iterator[Bits]:
    """The stream from its last bit to its first, by way of a temporary file."""
    with TemporaryFile() as spool:
        spare = NO_BITS
        for chunk in chunks:
            bits = np.concatenate([spare, chunk])
            whole = len(bits) - len(bits) % 8
            spool.write(np.packbits(bits[:whole]).tobytes())
            spare = bits[whole:]
        yield spare[::-1]
        for end in range(spool.tell(), 0, -_SPOOLED_BYTES):
            begin = spool.seek(max(end - _SPOOLED_BYTES, 0))
            packed = np.frombuffer(spool.read(end - begin), dtype=np.uint8)
            yield np.unpackbits(packed[::-1], bitorder="little")


class Interpretation(NamedTuple):
    """One choice of every setting that decides how a file is compared with a sequence."""

    layout: Layout
    order: int
    rule: str
    inverted: bool = False
    reverse: bool = False
    swap: str | None = None

    @property
    def mirror(self) -> Swap:
        """The swap that turns the bits into what the other bit order would give."""
        return Swap(8 if self.layout.format in BYTE_FORMATS else self.layout.width, 1)

    @property
    def is_msb_first(self) -> bool:
        """Whether the most significant bit of a word comes first in the stream that is judged."""
        return (self.layout.bit_order == "msb") != self.reverse

    def restored(self, bits: Bits) -> Bits:
        """A sample of the file's bits, with the swap, the reversal and the inversion undone."""
        bits = SWAPS[self.swap].undone(bits) if self.swap else bits
        return (bits[::-1] if self.reverse else bits) ^ np.uint8(self.inverted)

    def differences(self, other: "Interpretation") -> int:
        """How many settings differ from those of `other`."""
        return sum(mine != theirs for mine, theirs in zip(self, other, strict=True))


def reinterpreted(bits: Bits, at: int, claimed: Interpretation, other: Interpretation) -> Bits:
    """Convert bits that were read as `claimed`, from bit `at` on, to what `other` would give.

    A partial word at either end is lost. The polarity is left as it is.
    """
    steps = [claimed.mirror] if other.layout != claimed.layout else []
    if other.swap != claimed.swap:
        undo, redo = ([SWAPS[swap]] if swap else [] for swap in (claimed.swap, other.swap))
        steps = [*undo, *steps, *redo]
    bits = bits[-at % lcm(*(step.word for step in steps)) :]
    for step in steps:
        bits = step.undone(bits)
    return bits[::-1] if other.reverse != claimed.reverse else bits


def padding_in(bits: Bits, most: int) -> int:
    """How many zeros there are at the end of `bits`, up to `most`."""
    tail = bits[max(len(bits) - max(most, 0), 0) :]
    return len(tail) - int(np.flatnonzero(tail).max(initial=-1)) - 1


class RawBytes:
    """A file of raw bytes. Iterating gives its bits, and `take` gives a piece still packed."""

    def __init__(self, pieces: Iterator[bytes], layout: Layout) -> None:
        self._pieces, self._layout, self._next = filter(None, pieces), layout, b""

    def peek(self) -> bytes:
        """The next piece, which is empty at the end of the file."""
        self._next = self._next or next(self._pieces, b"")
        return self._next

    def take(self) -> bytes:
        piece, self._next = self.peek(), b""
        return piece

    def __iter__(self) -> Iterator[Bits]:
        return (unpacked(piece, self._layout) for piece in iter(self.take, b""))


class ReceivedBits(BitQueue):
    """The stream to be judged: a file's bits with any swap, reversal and inversion undone.

    Zeros at the end of the file may only be padding that fills its last word. They are held back,
    and counted in `closing_zeros`, or in `opening_zeros` if the stream is reversed. If the user
    gave a count (`counted`), nothing is padding. At most `limit` bits are read.

    `raw` is the file, if it is raw bytes in the order of the stream. Its pieces can then be skipped
    without being unpacked. `bits_read` counts the bits that were read or skipped.
    """

    def __init__(
        self,
        chunks: Iterable[Bits],
        interpretation: Interpretation,
        counted: bool,
        limit: int | None,
    ) -> None:
        self._order = interpretation.order
        self.flip = np.uint8(interpretation.inverted)
        self._reverse = interpretation.reverse
        self._swap = swap = SWAPS[interpretation.swap] if interpretation.swap else None
        self.bit_order = interpretation.layout.bit_order
        self.raw = chunks if isinstance(chunks, RawBytes) and not (swap or self._reverse) else None
        self.bits_read, self._last_word = 0, NO_BITS
        self._word = (
            1 if counted else max(interpretation.layout.padded_to, swap.word if swap else 1)
        )
        self.opening_zeros = self.closing_zeros = 0
        chunks = self._counted(unswapped(chunks, swap) if swap else chunks, limit)
        chunks = self._unpadded(backwards(chunks) if interpretation.reverse else chunks)
        super().__init__(
            (chunk ^ self.flip for chunk in chunks) if interpretation.inverted else chunks
        )

    def _counted(self, chunks: Iterable[Bits], limit: int | None) -> Iterator[Bits]:
        """Pass on the chunks up to `limit`, and request no more, since a live source may block."""
        for chunk in chunks:
            bits = chunk if limit is None else chunk[: min(limit - self.bits_read, len(chunk))]
            self.bits_read += len(bits)
            yield bits
            if self.bits_read == limit:
                return

    def _unpadded(self, chunks: Iterable[Bits]) -> Iterator[Bits]:
        """Pass the chunks on one word late, so that the last word's closing zeros can be cut."""
        for chunk in chunks:
            released, bits = self._last_word, chunk
            if len(chunk) < self._word:
                released, bits = NO_BITS, np.concatenate([released, chunk])
            self._last_word = bits[-self._word :]
            yield released
            yield bits[: -self._word]
        if not self._reverse:
            most = min(self._word - 1, self.bits_read - 2 * self._order)
            self.closing_zeros = padding_in(self._last_word, most)
        yield self._last_word[: len(self._last_word) - self.closing_zeros]

    def waiting(self) -> Bits:
        """The bits in the queue, and the word that is held back behind them."""
        return np.concatenate([self._held, self._last_word ^ self.flip])

    def skip_piece(self, raw: RawBytes) -> None:
        """Skip the next piece. `replace_waiting` must follow before any more bits are taken."""
        self.bits_read += 8 * len(raw.take())

    def replace_waiting(self, bits: Bits) -> None:
        """Put `bits` in place of those that are `waiting`."""
        self._held, self._last_word = bits[: -self._word], bits[-self._word :] ^ self.flip

    def _unreversed(self, bit: int) -> int:
        return self.bits_read - self.opening_zeros - 1 - bit if self._reverse else bit

    def bit_of_file(self, bit: int) -> int:
        """The place among the file's bits of this bit of the stream, once all has been read."""
        return self._swap.partner(self._unreversed(bit)) if self._swap else self._unreversed(bit)

    def bit_of_stream(self, bit: int) -> int:
        """The inverse of `bit_of_file`."""
        return self._unreversed(self._swap.partner(bit) if self._swap else bit)

    def drop_opening_padding(self, reference: Reference, known: Alignment | None) -> None:
        """Drop a reversed stream's padding, which comes first. Zeros that fit the sequence stay."""
        if not self._reverse:
            return
        order, bits = self._order, self.peek(self._word - 1 + 2 * self._order)
        zeros = padding_in(bits[::-1] ^ self.flip, len(bits) - 2 * order)
        if known:
            expected = known.sent(0, bits)[::-1]
        else:
            after = Alignment.through(reference, bits[zeros : zeros + order], zeros)
            expected = after.sent(0, bits[:zeros])
        self.opening_zeros = len(self.take(zeros - padding_in(expected ^ self.flip, zeros)))

    def closing_bits(self, alignment: Alignment, at: int) -> Bits:
        """Release the closing zeros that the sequence has too, since those are not padding."""
        expected = alignment.sent(at, np.zeros(self.closing_zeros, dtype=np.uint8))
        expected = expected[: np.append(expected != self.flip, True).argmax()]
        self.closing_zeros -= len(expected)
        return expected


def _swap_in_words(swap: str | None) -> str:
    if swap is None:
        return "not swapped"
    word, part = SWAPS[swap]
    if part == 8:
        return f"in the other byte order, with the bytes swapped within {word}-bit words"
    return f"in the other word order, with the halves swapped within {word}-bit words"


def describe_settings(
    right: Interpretation, claimed: Interpretation, *, certain: bool = True
) -> str:
    """A sentence that says how the `right` settings differ, and which flags to change."""
    facts, flags, dropped = list[str](), list[str](), list[str]()
    for fact, flag, wanted, given in (
        ("inverted", "--invert", right.inverted, claimed.inverted),
        ("reversed", "--reverse", right.reverse, claimed.reverse),
    ):
        if wanted != given:
            facts.append(fact if wanted else f"not {fact}")
            (flags if wanted else dropped).append(flag)
    if right.layout != claimed.layout:
        facts.append("in the other bit order")
        flags.append(f"--bit-order {right.layout.bit_order}")
    if right.swap != claimed.swap:
        facts.append(_swap_in_words(right.swap))
        flags += [f"--swap {right.swap}"] if right.swap else []
        dropped += [] if right.swap else ["--swap"]
    if right.order != claimed.order:
        facts.append(f"of order {right.order}, not {claimed.order}")
        flags.append(f"-n {right.order}")
    if right.rule != claimed.rule:
        facts.append(f"of rule {right.rule}, not {claimed.rule}")
        flags.append(f"--rule {right.rule}")
    remedies = [f"with {' '.join(flags)}"] if flags else []
    remedies += [f"without {' or '.join(dropped)}"] if dropped else []
    verb = "is" if certain else "may be"
    return f"the stream {verb} {' and '.join(facts)}: verify it {' and '.join(remedies)}"
