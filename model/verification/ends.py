"""Two things that only the whole of a stream can show: its padding, and the sister rule."""

from collections.abc import Iterable, Iterator

import numpy as np

from debruijn.model.bitarrays import NO_BITS, BitQueue, Bits
from debruijn.model.generation import endless_chunks


def padding_in(bits: Bits, most: int) -> int:
    """How many zeros close `bits`, up to `most`."""
    tail = bits[max(len(bits) - max(most, 0), 0) :]
    return len(tail) - int(np.flatnonzero(tail).max(initial=-1)) - 1


class Unpadded:
    """A stream without the closing zeros that may only fill its last word."""

    def __init__(self, chunks: Iterable[Bits], word: int, fewest_bits: int) -> None:
        self._chunks, self._word, self._fewest_bits = chunks, word, fewest_bits
        self.zeros = 0

    def __iter__(self) -> Iterator[Bits]:
        held, total = NO_BITS, 0
        for chunk in self._chunks:
            if len(chunk) >= self._word:
                yield held
                held = chunk
            else:
                held = np.concatenate([held, chunk])
            total += len(chunk)
            yield held[: -self._word]
            held = held[-self._word :]
        self.zeros = padding_in(held, min(self._word - 1, total - self._fewest_bits))
        yield held[: len(held) - self.zeros]


class Shadow:
    """Passes a stream on, and notes whether all of it is exactly the sequence from `window`."""

    def __init__(self, chunks: Iterable[Bits], window: str, rule: str) -> None:
        self._chunks, self._expected = chunks, BitQueue(endless_chunks(window, rule))
        self.agrees = True

    def __iter__(self) -> Iterator[Bits]:
        for chunk in self._chunks:
            self.agrees = self.agrees and np.array_equal(chunk, self._expected.take(len(chunk)))
            yield chunk
