"""Wiring for circuits that are made of many small parts, such as the incremental tester.

Such parts exchange dozens of single-bit flags. So each part declares its ports as class annotations
of the three kinds below, and `add_parts` connects every input to the output of the same name.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, get_type_hints

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

Input = Annotated[Signal, "input"]
Output = Annotated[Signal, "output"]  # This is a combinational output.
Register = Annotated[Signal, "register"]  # This is a registered output.


def annotated_ports(
    part: type, widths: Mapping[str, int], state: Mapping[str, int]
) -> dict[str, Any]:
    """Return the signature members that the annotations of the class `part` declare.

    A port has one bit unless `widths` lists it. A register resets to 0 unless `state` lists it.
    """
    ports = {}
    for name, kind in get_type_hints(part, include_extras=True).items():
        width, init = widths.get(name, 1), state.get(name, 0) if kind == Register else 0
        ports[name] = In(width) if kind == Input else Out(width, init=init)
    return ports


def outputs_of(parts: Sequence[wiring.Component]) -> dict[str, Signal]:
    """Return the output signals of all the parts, by name."""
    return {
        name: getattr(part, name)
        for part in parts
        for name, member in part.signature.members.items()
        if member.flow == Out
    }


def add_parts(m: Module, parts: Sequence[wiring.Component], given: Mapping[str, Signal]) -> None:
    """Add the parts to `m`, and drive each input from the output of the same name.

    An input that no part drives is taken from `given`.
    """
    sources = {**given, **outputs_of(parts)}
    for part in parts:
        m.submodules[type(part).__name__.lower()] = part
        for name, member in part.signature.members.items():
            if member.flow == In:
                m.d.comb += getattr(part, name).eq(sources[name])
