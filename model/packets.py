"""The lengths of the packets that `--packet-bytes` cuts the sequence into.

The packets have the shortest length, then one byte more each time up to the longest length, and
then begin again. Their bytes, taken in order, are the sequence with nothing skipped.
"""

from bisect import bisect_left
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from debruijn.model.errors import InputError, quoted
from debruijn.model.parameters import check_integer

MAX_PACKET_BYTES = 65_535

PacketBytes = int | tuple[int, int]
"""What a caller may give as `packet_bytes`: one length, or the shortest and the longest."""


class PacketLengths(NamedTuple):
    """A checked range of packet lengths in bytes. It prints as the value of `--packet-bytes`."""

    shortest: int
    longest: int

    def __str__(self) -> str:
        if self.shortest == self.longest:
            return str(self.shortest)
        return f"{self.shortest}-{self.longest}"

    def in_turn(self) -> Iterator[int]:
        """Yield the length of each packet, from the first one on, without end."""
        while True:
            yield from range(self.shortest, self.longest + 1)

    @property
    def packets_in_round(self) -> int:
        """The number of packets in a *round*, which has one packet of each length."""
        return self.longest - self.shortest + 1

    @property
    def bytes_in_round(self) -> int:
        return self.packets_in_round * (self.shortest + self.longest) // 2

    def ends_in_round(self) -> NDArray[np.int64]:
        """Return the number of bytes from the start of a round to the end of each packet in it."""
        return np.cumsum(np.arange(self.shortest, self.longest + 1, dtype=np.int64))

    def bytes_in(self, packets: int) -> int:
        """Return the total length of the first `packets` packets."""
        rounds, rest = divmod(packets, self.packets_in_round)
        return rounds * self.bytes_in_round + rest * self.shortest + rest * (rest - 1) // 2

    def packets_to_hold(self, count: int) -> int:
        """Return the fewest packets, from the first one on, that hold `count` bytes."""
        rounds, rest = divmod(count, self.bytes_in_round)
        in_last_round = bisect_left(range(self.packets_in_round), rest, key=self.bytes_in)
        return rounds * self.packets_in_round + in_last_round


def check_packet_bytes(packet_bytes: object) -> PacketLengths:
    """Return the range that `packet_bytes` gives, which is one length or a pair of lengths."""
    ends = packet_bytes if isinstance(packet_bytes, tuple | list) else (packet_bytes,) * 2
    if len(ends) != 2 or isinstance(packet_bytes, str | range):
        raise InputError(
            "packet bytes must be one length, or the shortest and the longest, "
            f"such as 64 or (1, 20), not {quoted(packet_bytes)}"
        )
    shortest, longest = (
        check_integer("a packet's length in bytes", end, 1, MAX_PACKET_BYTES) for end in ends
    )
    if shortest > longest:
        raise InputError(
            f"give the shortest packet length first: {longest}-{shortest}, not {shortest}-{longest}"
        )
    return PacketLengths(shortest, longest)


class PacketTransfers:
    """Where a generator's transfers begin and end, when it sends packets on a bus of `lanes` bytes.

    Transfers and bytes are numbered from 0 at the start of the stream. The methods take and give a
    number or an array.
    """

    def __init__(self, lengths: PacketLengths, lanes: int) -> None:
        self._lanes = lanes
        # Where each packet of a round begins, and then where the next round does.
        self._first_bytes = np.concatenate([[0], lengths.ends_in_round()])
        transfers_in_each = -(-np.diff(self._first_bytes) // lanes)
        self._first_transfers = np.concatenate([[0], np.cumsum(transfers_in_each)])
        self.bytes_in_round = lengths.bytes_in_round
        self.transfers_in_round = int(self._first_transfers[-1])

    def packets_before(self, transfer: Any) -> Any:
        """Return how many packets have ended before this transfer."""
        rounds, in_round = divmod(transfer, self.transfers_in_round)
        ends = self._first_transfers[1:]
        return rounds * len(ends) + np.searchsorted(ends, in_round, side="right")

    def bytes_before(self, transfer: Any) -> Any:
        """Return how many bytes have been sent before this transfer."""
        rounds, in_round = divmod(transfer, self.transfers_in_round)
        packet = self.packets_before(in_round)
        in_packet = (in_round - self._first_transfers[packet]) * self._lanes
        return rounds * self.bytes_in_round + self._first_bytes[packet] + in_packet

    def transfers_for(self, count: int) -> int:
        """Return how many transfers it takes to send at least `count` bytes."""
        rounds, in_round = divmod(count, self.bytes_in_round)
        packet = int(np.searchsorted(self._first_bytes[1:], in_round, side="right"))
        in_packet = -(-(in_round - int(self._first_bytes[packet])) // self._lanes)
        return rounds * self.transfers_in_round + int(self._first_transfers[packet]) + in_packet
