"""A progress bar on a terminal, and nothing in a pipe."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# tqdm works in floats, and a bar that would take years says nothing anyway.
_LARGEST_TOTAL = 2**64


@contextmanager
def progress(total: int | None, *, unit: str = "bit") -> Iterator[Callable[[int], object]]:
    """Yield a function to call with each further amount done. The bar shows after a second."""
    if not sys.stderr.isatty():
        yield lambda amount: None
        return
    from tqdm import tqdm  # kept out of the start-up time of scripts

    known = total if total is not None and total <= _LARGEST_TOTAL else None
    with tqdm(total=known, unit=unit, unit_scale=True, delay=1, leave=False) as bar:
        yield bar.update
