"""Thousands of runs of one circuit at once: each gate is one operation on a long integer."""

import json
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from amaranth.back import rtlil

from debruijn.hdl.yosys import run_yosys

_SCRIPT = (
    "read_rtlil core.il; hierarchy -top core; proc; flatten; memory; opt -purge -nodffe -nosdff; "
    "techmap; opt -fast -nodffe -nosdff; dffunmap; opt_clean; write_json core.json"
)
_GATES = {
    "$_NOT_": "{A} ^ ones",
    "$_AND_": "{A} & {B}",
    "$_OR_": "{A} | {B}",
    "$_XOR_": "{A} ^ {B}",
    "$_XNOR_": "{A} ^ {B} ^ ones",
    "$_MUX_": "{A} ^ ({A} ^ {B}) & {S}",
}


def _name(net):
    return {"0": "0", "x": "0", "1": "ones"}.get(net, f"n{net}")


def _tuple(nets):
    return f"({''.join(f'{_name(net)}, ' for net in nets)})"


def _packed(bits):
    """For each clock, an integer with a bit for each lane."""
    rows = np.packbits(bits.astype(np.uint8), axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def _unpacked(integers, lanes):
    size = (lanes + 7) // 8
    rows = np.frombuffer(b"".join(each.to_bytes(size, "little") for each in integers), np.uint8)
    return np.unpackbits(rows.reshape(-1, size), axis=1, count=lanes, bitorder="little")


class Lanes:
    """A component as gates. Ports have Amaranth's flattened names, such as `stream__valid`."""

    def __init__(self, component):
        with TemporaryDirectory() as name:
            text = rtlil.convert(component, name="core", emit_src=False)
            Path(name, "core.il").write_text(text, encoding="utf-8")
            run_yosys(_SCRIPT, Path(name))
            design = json.loads(Path(name, "core.json").read_text(encoding="utf-8"))
        module = design["modules"]["core"]
        self._ports = {name: port["bits"] for name, port in module["ports"].items()}
        self._inputs = [
            (name, index)
            for name, port in module["ports"].items()
            if port["direction"] == "input"
            for index in range(len(port["bits"]))
        ]
        self._gates, self._next = {}, {}
        for cell in module["cells"].values():
            pins = {pin: nets[0] for pin, nets in cell["connections"].items()}
            if cell["type"] == "$_DFF_P_":
                self._next[pins["Q"]] = pins["D"]
            elif cell["type"] != "$scopeinfo":
                self._gates[pins.pop("Y")] = _GATES[cell["type"]], pins
        names, initial = {}, {}
        for name, wire in module["netnames"].items():
            names |= {net: f"{name}[{index}]" for index, net in enumerate(wire["bits"])}
            values = zip(wire["bits"], wire["attributes"].get("init", "")[::-1], strict=False)
            initial |= {net: 1 for net, value in values if value == "1"}
        self.flip_flops = [names[net] for net in self._next]
        self._initial = [initial.get(net, 0) for net in self._next]
        self._compiled = cache(self._compile)

    def _compile(self, watched):
        """A function from the state and inputs to the next state and the `watched` nets."""
        needs = {net: pins.values() for net, (_, pins) in self._gates.items()}
        lines = [
            "def clock(ones, state, inputs):",
            f"{_tuple(self._next)} = state",
            f"{_tuple(self._ports[name][index] for name, index in self._inputs)} = inputs",
        ]
        for net in TopologicalSorter(needs).static_order():
            if net in self._gates:
                gate, pins = self._gates[net]
                sources = {pin: _name(source) for pin, source in pins.items()}
                lines.append(f"{_name(net)} = {gate.format(**sources)}")
        lines.append(f"return {_tuple(self._next.values())}, {_tuple(watched)}")
        exec("\n    ".join(lines), made := {})
        return made["clock"]

    def run(self, clocks, lanes, outputs, *, flips=(), **inputs):
        """The `outputs` during each clock from power-up, as arrays of `clocks` by `lanes`.

        Each input is broadcast to that shape, and is otherwise 0. `flips` lists a clock, a lane
        and an index into `flip_flops`; that flip-flop is inverted as the clock begins.
        """
        assert inputs.keys() <= self._ports.keys()
        ones, due = 2**lanes - 1, {}
        for moment, lane, flip_flop in flips:
            due.setdefault(moment, []).append((flip_flop, 1 << lane))
        columns = [
            _packed(np.broadcast_to(np.asarray(inputs.get(name, 0)) >> index & 1, (clocks, lanes)))
            for name, index in self._inputs
        ]
        clock = self._compiled(tuple(net for name in outputs for net in self._ports[name]))
        state, samples = [ones * value for value in self._initial], []
        for moment, given in enumerate(zip(*columns, strict=True)):
            state = list(state)
            for flip_flop, mask in due.get(moment, ()):
                state[flip_flop] ^= mask
            state, sample = clock(ones, state, given)
            samples.append(sample)
        nets, traces = zip(*samples, strict=True), []
        for name in outputs:
            kind = np.min_scalar_type(2 ** len(self._ports[name]) - 1)
            bits = range(len(self._ports[name]))
            traces.append(sum(_unpacked(next(nets), lanes).astype(kind) << at for at in bits))
        return traces
