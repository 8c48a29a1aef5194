"""The options with which a user says how a file is to be read."""

from collections.abc import Sequence
from typing import NamedTuple

CLOCK_EDGES = ("rising", "falling", "both")


class ReadOptions(NamedTuple):
    """The keyword arguments of `read_bits`, which describes each one.

    The command-line flags have the same names. None leaves the choice to the reader.
    """

    format: str | None = None
    width: int | None = None
    bit_order: str = "lsb"
    data_column: str | int | Sequence[str | int] | None = None
    clock_column: str | int | None = None
    clock_edge: str = "rising"
    valid_column: str | int | None = None
    ready_column: str | int | None = None
    keep_column: str | int | None = None
    bit_rate: float | None = None
    match: str | None = None

    @property
    def are_for_signals(self) -> bool:
        """True if an option is set that applies only to a capture of signals (CSV, VCD or .sr)."""
        return self != ReadOptions(self.format, self.width, self.bit_order, match=self.match)
