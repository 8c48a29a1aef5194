"""Find each stream's tkeep, which has a bit for each byte and is high for the bytes that count.

A stream that ignored its tkeep, or borrowed another stream's, could pass although its own is wrong.
So the choice goes by names and widths, and never by which bytes would fit the sequence.
"""

from collections.abc import Sequence
from functools import cached_property

from debruijn.model.errors import InputError, quoted
from debruijn.model.streams.waveform import lookup, names
from debruijn.model.streams.waveform.candidates import Candidates
from debruijn.model.streams.waveform.signals import Pins, Waveform

_MOST_SUGGESTED = 3


class Keeps:
    """The tkeeps of a capture. `given` is the one that the user chose, and is otherwise empty."""

    def __init__(
        self, waveform: Waveform, candidates: Candidates, choice: str | int | None
    ) -> None:
        self._waveform, self._signals, self._candidates = waveform, waveform.signals, candidates
        self._is_off = str(choice).strip().lower() == "none"
        self.given: Pins = ()
        if choice is None:
            self._is_off = candidates.given.get("valid") == []
        elif not self._is_off:
            self.given = lookup.bus(self._signals, "keep", choice)
        self._named = self._buses_of_role("keep")
        self._given_for = self._nearest_to_given() if self.given else set()

    def _buses_of_role(self, role: str | None) -> list[Pins]:
        found = [
            at
            for at, signal in enumerate(self._signals)
            if signal.width and names.role_of(signal.name) == role
        ]
        return names.buses(self._signals, found)

    def _fits(self, keep: Pins, data: Pins) -> bool:
        """True if `keep` has a bit for each byte, or may have in a table that gives no widths."""
        lanes, spare_bits = divmod(self._waveform.width_of(data), 8)
        is_guessed = self._signals[keep[0]].width_is_guessed
        has_lanes = self._waveform.width_of(keep) == lanes or (is_guessed and lanes > 0)
        return has_lanes and not spare_bits and set(keep).isdisjoint(data)

    @cached_property
    def _data_of(self) -> dict[names.InterfaceName, Pins]:
        """The bus of each interface, among those whose names say that they are data."""
        buses = self._buses_of_role("data")
        return {names.interface_of(self._signals[bus[0]]): bus for bus in buses}

    def _belongs_to_other_bus(self, keep: Pins, data: Pins) -> bool:
        """True if `keep` is named after another bus, which is not just a second name for `data`.

        A bus with no valid of its own may share the handshake of one beside it, and so its tkeep.
        """
        candidates, signals = self._candidates, self._signals
        interface = names.interface_of(signals[keep[0]])
        owner = self._data_of.get(interface)
        if owner is None or not self._fits(keep, owner):
            return False
        if interface == names.interface_of(signals[data[0]]):
            return False
        if (valid := candidates.named_valid(data)) is None:
            is_shared = interface.home == names.home(signals[data[0]])
        else:
            is_shared = interface == names.interface_of(signals[valid])
        return not is_shared and candidates.identity(owner) != candidates.identity(data)

    def _by_name(self, data: Pins) -> Pins:
        """Return the tkeep whose name goes best with the data's, or else such a tstrb."""
        signal = self._signals[data[0]]

        def distance(keep: Pins) -> tuple[object, ...]:
            name = self._signals[keep[0]]
            return *names.distance(name, signal), "keep" not in name.name.lower()

        fitting = (
            keep
            for keep in self._named
            if self._fits(keep, data)
            and names.may_qualify(self._signals[keep[0]], signal)
            and not self._belongs_to_other_bus(keep, data)
        )
        return min(fitting, key=distance, default=())

    def _nearest_to_given(self) -> set[object]:
        """Return the nets of the buses to which the user's tkeep applies: those nearest by name."""
        candidates, keep = self._candidates, self._signals[self.given[0]]
        buses = (*candidates.likely_data, *candidates.all_data)
        distances = {
            bus: (*names.separation(keep, self._signals[bus[0]]), self._has_other_keep(bus))
            for bus in buses
            if self._fits(self.given, bus)
        }
        if not distances:
            raise InputError(
                f"the keep column {quoted(self._waveform.named(*self.given))} must have a bit for "
                f"each byte of the data, and it has {self._waveform.width_of(self.given)}"
            )
        least = min(distances.values())
        return {candidates.nets(bus) for bus, distance in distances.items() if distance == least}

    def _has_other_keep(self, data: Pins) -> bool:
        return self._by_name(data) not in ((), self.given)

    def of(self, data: Pins) -> Pins:
        """Return the data's tkeep, which is empty if it has none."""
        if self._candidates.nets(data) in self._given_for:
            return self.given
        keep = () if self._is_off else self._by_name(data)
        return () if keep == self.given else keep

    @cached_property
    def _possible(self) -> Sequence[Pins]:
        """The signals whose names give them no other role than that of a tkeep."""
        return [*self._named, *self._buses_of_role(None), *self._buses_of_role("enable")]

    def suggested_for(self, data: Pins) -> list[Pins]:
        """Return the signals beside a bus with no tkeep that have a bit for each of its bytes."""
        signal, width = self._signals[data[0]], self._waveform.width_of(data)
        # Beside a bus of one byte, every line would do.
        if width <= 8 or self._is_off or self.of(data):
            return []
        found = [
            bus
            for bus in self._possible
            if self._signals[bus[0]].scope == signal.scope
            and 8 * self._waveform.width_of(bus) == width
            and not self._belongs_to_other_bus(bus, data)
        ]
        found.sort(key=lambda bus: names.separation(self._signals[bus[0]], signal))
        return found[:_MOST_SUGGESTED]
