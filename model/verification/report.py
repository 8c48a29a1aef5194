"""What `verify` finds."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Slip:
    """A jump in the stream. Both amounts are None if `rl` or `rl2` jumped too far to measure."""

    bit: int
    """Where in the stream it first shows, from 0."""
    lost: int | None
    gained: int | None


@dataclass(frozen=True, kw_only=True)
class Verification:
    """The counts are None if the stream is not this sequence at all; `cause` then says why."""

    bits: int
    format: str
    start: int | None = None
    """The position of the first bit. For `rl` and `rl2`, None above order 16."""
    bit_errors: int | None = None
    slips: int | None = None
    first_errors: tuple[int, ...] = ()
    """Where in the stream the first ten wrong bits are."""
    slip_details: tuple[Slip, ...] = ()
    padding: int = 0
    """Zeros at the end of the last word that were not counted as bits."""
    cause: str | None = None

    @property
    def clean(self) -> bool:
        return self.bit_errors == 0 and self.slips == 0
