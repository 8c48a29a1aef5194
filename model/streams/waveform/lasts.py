"""Find each stream's tlast, the line that is high on the last transfer of a packet.

A stream that borrowed another stream's tlast could pass with none of its own. So a line is taken
only if its name leaves no doubt about the stream to which it belongs.
"""

import re
from collections.abc import Iterator, Sequence

from debruijn.model.errors import InputError
from debruijn.model.streams.waveform import lookup, names
from debruijn.model.streams.waveform.candidates import Candidates
from debruijn.model.streams.waveform.plans import Plan, Qualifier
from debruijn.model.streams.waveform.signals import Pins, Signal

# The word for a packet's end, in the last part of a name: m_tlast, rlast, rxLast, eop, eof_n.
_END = re.compile(
    r"(?:(?<![a-zA-Z])(?i:([trwio]?)last|eo[pf]|end_?of_?(?:packet|frame))|(?<=[a-z])(?:Last|Eop))"
    r"(?![a-z])(?!.*[/|])"
)
# This may end a packet or anything else, so it is only asked about: out_end, rxEnd, pkt_end.
_VAGUE_END = re.compile(
    r"((?i:(pkt|packet|frame)_?|(?<![a-z]))(?i:end|eom)|(?<=[a-z])End)(?![a-z])"
)


def _as_valid(signal: Signal) -> Signal | None:
    """Rename a tlast as the valid of the same interface. Return None for any other signal."""
    name, found = _END.subn(r"_\1valid", signal.name, count=1)
    # A name such as `last_data` or `last_valid` is that of a delayed copy.
    is_last = found and signal.width == 1 and names.role_of(signal.name) in (None, "other")
    return signal._replace(name=name) if is_last else None


class LastLines:
    """The `lines` of a capture whose names say that they end packets, the likeliest first."""

    def __init__(self, signals: Sequence[Signal]) -> None:
        self._signals = signals
        renamed = {at: valid for at, each in enumerate(signals) if (valid := _as_valid(each))}
        self._interfaces = {at: names.interface_of(valid) for at, valid in renamed.items()}
        self.lines = sorted(
            renamed,
            key=lambda at: (names.prominence(signals[at]), "last" not in signals[at].name.lower()),
        )

    def _own(self, data: Signal) -> list[int]:
        """Return the lines that are named after just this bus, as m_tlast is after m_tdata."""
        interface = names.interface_of(data)
        return [at for at in self.lines if self._interfaces[at] == interface]

    def _fitting(self, plan: Plan) -> list[int]:
        """Return the lines whose names have no word that the data and its valid both lack."""
        valids = [each.signal for each in plan.qualifiers[:1] if each.is_sure]
        known = [names.interface_of(self._signals[at]) for at in (plan.data[0], *valids)]
        return [at for at in self.lines if any(map(self._interfaces[at].is_within, known))]

    def _qualifier(self, line: int) -> Qualifier:
        return Qualifier(line, int(not names.is_active_low(self._signals[line])))

    def of_streams(self, plans: Sequence[Plan]) -> list[Qualifier | None]:
        """Return the tlast of each stream, or None for a stream that has none."""
        if not self.lines:
            return [None] * len(plans)
        buses = (each for each in self._signals if names.role_of(each.name) == "data")
        interfaces_of_buses = {names.interface_of(bus) for bus in buses}
        fitting = [self._fitting(plan) for plan in plans]
        found = []
        for plan, lines in zip(plans, fitting, strict=True):
            # A line with a vaguer name, such as a plain `tlast`, must fit no other bus.
            unclaimed = [
                at
                for at in lines
                if self._interfaces[at] not in interfaces_of_buses
                and sum(at in others for others in fitting) == 1
            ]
            likely = [*self._own(self._signals[plan.data[0]]), *unclaimed]
            unused = [at for at in likely if at not in plan.signals]
            found.append(self._qualifier(unused[0]) if unused else None)
        return found

    def of_aliases(self, plan: Plan, candidates: Candidates) -> Iterator[tuple[Pins, Qualifier]]:
        """Yield each name of a stream that has a tlast named after it, with that tlast.

        A stage may wire its data and valid straight through, so that a dump shows them as the same
        nets on both sides, and still lose tlast.
        """
        depth, identity = candidates.depth(plan.data), candidates.identity(plan.data)
        for bus in candidates.all_data:
            if candidates.depth(bus) <= depth and candidates.identity(bus) == identity:
                for line in self._own(self._signals[bus[0]])[:1]:
                    yield bus, self._qualifier(line)

    def _vague_ends(self, data: Signal) -> Iterator[int]:
        """Yield each line that is named after this bus and an end, as out_end is."""
        for at, signal in enumerate(self._signals):
            name, found = _VAGUE_END.subn("_valid", signal.name, count=1)
            is_line = found and signal.width == 1 and names.role_of(signal.name) is None
            if is_line:
                interface = names.interface_of(signal._replace(name=name))
                if interface.is_within(names.interface_of(data)):
                    yield at

    def unclaimed(self, plan: Plan, claimed: Sequence[int], candidates: Candidates) -> list[int]:
        """Return the lines that could be this stream's tlast, and are not `claimed` by any stream.

        Inside the design there are many, so only one at a port of this very stream counts there.
        """
        data, depth = self._signals[plan.data[0]], candidates.depth(plan.data)
        beside = [at for at in self.lines if candidates.depth((at,)) <= depth]
        nets = candidates.nets(plan.data)
        ports = (bus for bus in candidates.all_data if candidates.nets(bus) == nets)
        inside = [at for bus in ports for at in self._own(self._signals[bus[0]])]
        taken = set(candidates.nets(claimed))
        lines = (*self._vague_ends(data), *beside, *inside)
        return [at for at in lines if taken.isdisjoint(candidates.nets([at]))]

    def chosen(self, choice: str | int, plans: Sequence[Plan]) -> Qualifier:
        """Return the line that the user named for the only stream."""
        name = str(choice).strip()
        line = lookup.signal(self._signals, "last", name.removeprefix("!"))
        if len(plans) > 1:
            raise InputError(
                f"--last-column names the tlast of one stream, and the capture has {len(plans)}: "
                "give --data-column too"
            )
        if line in plans[0].signals:
            raise InputError("the last column must differ from the data, clock, valid and ready")
        return Qualifier(line, int(not name.startswith("!")))
