"""Ending a run early, with a report on what has come."""

from collections.abc import Iterable, Iterator

from debruijn.model.bitarrays import Bits
from debruijn.model.errors import InputError
from debruijn.model.streams import Source


class Stoppable:
    """A source for `verify` that ends once `stopped` is set, as by a signal handler.

    A live source, such as a pipe, `ends_itself` when it is stopped, perhaps inside a line, and that
    is its normal end. Any other source has an end of its own, and stopping leaves it `cut_short`.
    """

    def __init__(self, source: Source, *, ends_itself: bool = False) -> None:
        self.source, self._ends_itself = source, ends_itself
        self.stopped = self.cut_short = False

    def until_stopped(self, chunks: Iterable[Bits]) -> Iterator[Bits]:
        try:
            for chunk in chunks:
                yield chunk
                if self.stopped and not self._ends_itself:
                    self.cut_short = True
                    return
        except InputError:
            if not (self.stopped and self._ends_itself):
                raise
