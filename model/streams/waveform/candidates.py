"""Which signals could have each role, going by the user's choices and by names alone."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from debruijn.model.errors import InputError
from debruijn.model.parameters import MAX_WORD
from debruijn.model.streams.options import ReadOptions
from debruijn.model.streams.waveform import lookup, names
from debruijn.model.streams.waveform.signals import Pins, Waveform

QUALIFIERS = ("valid", "enable", "select")
# The roles of the lines that say when the data is sampled.
CONTROLS = ("clock", *QUALIFIERS, "ready")

_MOST_OF_A_ROLE = 40
_UNUSED = "none"


class Candidates:
    """The signals of a capture by role. The role None is that of a name that suggests nothing.

    Attributes
    ----------
    given
        The signal that the user chose for each role, in a list that is empty for "none".
    likely_data
        The signals to read if nothing is known of the sequence: the user's choice, or else the
        outermost with a name for data, or else those whose names suggest nothing.
    data_is_named
        False in the last of those cases.
    all_data
        Every signal that could be a stream, the outermost first. It is empty if the user chose.
    """

    def __init__(self, waveform: Waveform, options: ReadOptions) -> None:
        self._waveform, self._signals = waveform, waveform.signals
        self.given: dict[str | None, list[int]] = {}
        self._active_levels: dict[int, int] = {}
        for role in ("clock", "valid", "ready"):
            if (choice := getattr(options, f"{role}_column")) is not None:
                self._give(role, str(choice).strip())
        is_given = options.data_column is not None
        pins = lookup.bus(self._signals, "data", options.data_column) if is_given else ()
        taken = [*pins, *(at for given in self.given.values() for at in given)]
        if len(set(taken)) < len(taken):
            raise InputError("the data, clock, valid and ready must be different columns")
        free = [at for at in range(len(self._signals)) if at not in taken]
        free.sort(key=lambda at: names.prominence(self._signals[at]))
        self._by_role = self._roles(free, len(taken))
        self._by_home = defaultdict[object, list[int]](list)
        for role in CONTROLS:
            for at in self._by_role.get(role, []):
                if self._signals[at].width == 1:
                    self._by_home[role, names.home(self._signals[at])].append(at)

        named = [] if pins else self._outermost_data()
        self.data_is_named = bool(pins or named)
        likely = names.buses(self._signals, named or self._usable(self._by_role.get(None, [])))
        self.likely_data = [pins] if pins else likely[:_MOST_OF_A_ROLE]
        if not self.likely_data:
            raise self._no_data()
        # Amaranth dumps a structure both whole and field by field.
        structures = {(each.scope, each.name.rpartition(".")[0]) for each in self._signals}
        fields = (
            at for at in free if (self._signals[at].scope, self._signals[at].name) not in structures
        )
        self.all_data = [] if pins else names.buses(self._signals, self._usable(fields))

    def _give(self, role: str, choice: str) -> None:
        name = choice.removeprefix("!") if role != "clock" else choice
        found = [] if name.lower() == _UNUSED else [lookup.signal(self._signals, role, name)]
        self.given[role] = found
        self._active_levels |= dict.fromkeys(found, int(name == choice))

    def _roles(self, free: list[int], taken: int) -> dict[str | None, list[int]]:
        signals = self._signals
        by_role: dict[str | None, list[int]] = {}
        for at in free:
            if signals[at].width or signals[at].holds == "text":
                by_role.setdefault(names.role_of(signals[at].name), []).append(at)
        likely = [at for role in ("data", "clock", None) for at in by_role.get(role, [])]
        if self._waveform.rows_are == "samples" and len(likely) + taken < 2:
            # An analyser's channels keep their names when the probes are moved.
            for role in ("enable", "select", "other"):
                by_role.setdefault(None, []).extend(by_role.pop(role, []))
        elif not by_role.keys() & {"data", None}:
            # One word of a name, as in `data_out_sync`, must not hide the only data that there is.
            by_role[None] = [at for at in free if not self.has_plain_role((at,), (at,))]
        return by_role

    def _usable(self, indices: Iterable[int]) -> list[int]:
        return [at for at in indices if 0 < self._signals[at].width <= MAX_WORD]

    def _outermost_data(self) -> list[int]:
        """Return the outermost signals with a name for data, without the n wire of a pair."""
        signals = self._signals
        ranks = {at: names.prominence(signals[at]) for at in self._by_role.get("data", [])}
        top = min(ranks.values(), default=None)
        outermost = [at for at, rank in ranks.items() if rank == top]
        for at in outermost:
            lookup.check_width(signals[at], "data")
        return [at for at in outermost if not names.is_active_low(signals[at])] or outermost

    def refuse_unreadable(self) -> None:
        """Refuse a signal that is analog or too wide. Call this if no other could be the data."""
        for signal in self._signals:
            if signal.width > MAX_WORD or signal.holds == "volts":
                lookup.check_width(signal, "data")

    def _no_data(self) -> InputError:
        self.refuse_unreadable()
        if not any(signal.width for signal in self._signals):
            return InputError("no signal holds 0 and 1, or words: export digital channels")
        listed = lookup.choices(self._signals)
        return InputError(f"no signal looks like the data: give --data-column, from {listed}")

    def depth(self, bus: Pins) -> int:
        return len(self._signals[bus[0]].scope)

    def nets(self, pins: Iterable[int]) -> tuple[object, ...]:
        """Return a key for each signal, which is the same for all the names of one net."""
        return tuple(self._signals[pin].net or pin for pin in pins)

    def identity(self, bus: Pins) -> tuple[object, ...]:
        """Return a key that is the same for a port and for the signal outside, valid and all."""
        valid = self.own_valid(bus)
        return self.nets(bus if valid is None else (*bus, valid))

    def has_plain_role(self, bus: Pins, data: Pins) -> bool:
        """True if the name of `bus`, beside the stream `data`, says that it is no output."""
        signal, width = self._signals[bus[0]], self._waveform.width_of(bus)
        beside = self._signals[data[0]] if data != bus else signal._replace(name="")
        return names.has_plain_role(signal, width, beside)

    def is_no_output(self, bus: Pins) -> bool:
        """True for a test bench's integer, or an analyser's channel that the user has not named."""
        signal = self._signals[bus[0]]
        is_lettered = len(signal.name) == 1 and {"A", "B"} <= {each.name for each in self._signals}
        is_analyser = not self._waveform.changes_follow_clock
        return signal.is_variable or (is_analyser and (is_lettered or names.is_channel(signal)))

    def lines(self, role: str | None) -> list[int]:
        """Return the outermost one-bit signals that could have this role."""
        if role in self.given:
            return self.given[role]
        single = (at for at in self._by_role.get(role, []) if self._signals[at].width == 1)
        return [*single][:_MOST_OF_A_ROLE]

    def _at_home(self, data: Pins, role: str) -> list[int]:
        """Return the lines of this role that are in the same instance as `data`."""
        return [] if role in self.given else self._by_home[role, names.home(self._signals[data[0]])]

    def nearest(self, data: Pins, *roles: str) -> list[int]:
        """Return the lines that could have these roles, the likeliest to go with `data` first."""
        signals = self._signals
        lines = {at: 0 for role in roles for at in (*self.lines(role), *self._at_home(data, role))}
        others = (at for at in lines if at not in data)
        ordered = sorted(others, key=lambda at: names.distance(signals[at], signals[data[0]]))
        return ordered[:_MOST_OF_A_ROLE]

    def own_valid(self, data: Pins) -> int | None:
        """Return the valid that is named after just this signal, such as rx_valid for rx_data."""
        signals, interface = self._signals, names.interface_of(self._signals[data[0]])
        # Beside the bus `tx_data`, `tx_valid` is not that of the serial line `tx`.
        if self._waveform.width_of(data) == 1 and interface in self._interfaces_of_data_buses:
            return None
        valids = (at for at in self._at_home(data, "valid") if at not in data)
        return next((at for at in valids if names.interface_of(signals[at]) == interface), None)

    @cached_property
    def _interfaces_of_data_buses(self) -> set[object]:
        """The interfaces that have a bus whose name says that it is data."""
        buses = (bus for bus in self.all_data if self._waveform.width_of(bus) > 1)
        named = (self._signals[bus[0]] for bus in buses)
        return {names.interface_of(each) for each in named if names.role_of(each.name) == "data"}

    @cached_property
    def owned_valids(self) -> set[int | None]:
        """The valids that are some signal's own."""
        return {self.own_valid(bus) for bus in self.all_data if not self.has_plain_role(bus, bus)}

    def named_valid(self, data: Pins) -> int | None:
        """Return the valid that the user gave, or else one that by its name is just this bus's."""
        if "valid" in self.given:
            return next(iter(self.given["valid"]), None)
        if (own := self.own_valid(data)) is not None:
            return own
        for valid in self.nearest(data, "valid")[:1]:
            agrees = names.may_qualify(self._signals[valid], self._signals[data[0]])
            if agrees and valid not in self.owned_valids:
                return valid
        return None

    def answers_another(self, ready: int, valid: int) -> bool:
        """True if the ready is named after another valid, as in_ready is beside out_valid."""
        signals = self._signals
        interface, own = names.interface_of(signals[ready]), names.interface_of(signals[valid])
        fits = interface.is_within(own._replace(home=interface.home))
        if fits or names.gives_port_direction(signals[ready]):
            return False
        others = (at for at in self._by_home["valid", interface.home] if at != valid)
        return any(names.interface_of(signals[at]) == interface for at in others)

    def active_level(self, qualifier: int, data: Pins) -> int:
        is_low = names.is_active_low(self._signals[qualifier], self._signals[data[0]])
        return self._active_levels.get(qualifier, int(not is_low))

    def needed_for(self, buses: Iterable[Pins]) -> list[int]:
        """Return these buses' pins, and every signal that could be their clock or a qualifier."""
        needed = [at for role in (*CONTROLS, None) for at in self.lines(role)]
        for bus in buses:
            needed += bus
            needed += (at for role in CONTROLS for at in self._at_home(bus, role))
        return list(dict.fromkeys(needed))
