"""What the BERT measures, all on the receiver's clock."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.bert.registers import COUNT_BITS, EVENT_BITS, REGISTERS
from debruijn.hdl.checker.checker import Checker
from debruijn.hdl.checker.counters import SaturatingCounter

COMMAND = data.StructLayout({"snapshot": 1, "clear": 1})
REQUEST = data.StructLayout({"command": COMMAND, "now": 1, "outage": 1})
STATE = data.StructLayout(dict.fromkeys(("drained", "locked", "lost", "data", "inverted"), 1))


def _snapshot_layout(checker: Checker) -> Any:
    """Each field has the name of its register."""
    fields = {
        **dict.fromkeys(("bits", "errors"), COUNT_BITS),
        "losses": EVENT_BITS,
        **dict.fromkeys(("error_lanes", "stuck_lanes"), checker.width),
    }
    if checker.slips:
        fields |= {"slips": REGISTERS["slips"].shape, "slip_size": checker.slip_size.shape()}
    return data.StructLayout(fields)


class Meter(wiring.Component):
    """Holds `checker`, with the `state` of the link, and the last `snapshot` of its counts.

    Attributes
    ----------
    invert : In(1)
        The polarity to expect. Unless `any_polarity`, a lock on the other one does not count.
    request, asked : In(REQUEST), In(1)
        A command is first announced. `state.drained` then says when all that came before it has
        left the checker's pipeline, and it is asked for `now`. It acts on the next clock, a
        snapshot before a clear. `request.outage` says that this clock had stopped during a lock,
        which counts as a lost lock.
    """

    stream: Any
    invert: Signal
    request: Any
    asked: Signal
    state: Any
    snapshot: Any

    def __init__(self, checker: Checker, *, any_polarity: bool) -> None:
        self._checker, self._any_polarity = checker, any_polarity
        super().__init__(
            {
                "stream": checker.signature.members["stream"],
                "invert": In(1),
                "request": In(REQUEST),
                "asked": In(1),
                "state": Out(STATE),
                "snapshot": Out(_snapshot_layout(checker)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.checker = checker = self._checker
        wiring.connect(m, wiring.flipped(self.stream), checker.stream)
        acting, accepted = self._obey(m), self._polarity(m)
        state, clear, counts = self.state, acting.clear, Signal.like(self.snapshot)
        with m.If(acting.snapshot):
            m.d.sync += self.snapshot.eq(counts)

        was_locked, falls, lost = Signal(), Signal(), Signal()
        error_lanes = Signal(checker.width)
        wrong = checker.error if checker.width == 1 else checker.error_mask
        m.d.sync += [
            was_locked.eq(state.locked),
            falls.eq((was_locked & ~state.locked) | (self.asked & self.request.outage)),
            lost.eq(lost & ~clear | falls),
            error_lanes.eq(Mux(clear, 0, error_lanes | Mux(accepted, wrong, 0))),
        ]
        m.d.comb += [
            checker.clear.eq(clear),
            checker.freeze.eq(~accepted),
            state.locked.eq(checker.locked & accepted),
            state.lost.eq(lost),
            counts.bits.eq(checker.bit_count),
            counts.errors.eq(checker.error_count),
            counts.losses.eq(_count(m, "losses", falls, clear)),
            counts.error_lanes.eq(error_lanes),
        ]
        self._watch_levels(m, counts, restart=acting.snapshot | acting.clear)
        if checker.slips:
            self._note_slips(m, counts, clear)
        return m

    def _obey(self, m: Module) -> Any:
        """Returns the command that acts on this clock."""
        latency, request = self._checker.count_latency, self.request
        draining, left = Signal(), Signal(range(latency + 1), init=latency)
        drained, acting = Signal(), Signal(COMMAND)
        m.d.sync += [
            left.eq(Mux(draining, left - 1, latency)),
            drained.eq(draining & (drained | (left == 0))),
            acting.eq(Mux(self.asked & request.now, request.command, 0)),
        ]
        with m.If(self.asked):
            m.d.sync += draining.eq(request.command.as_value().any() & ~request.now)
        m.d.comb += self.state.drained.eq(drained)
        return acting

    def _polarity(self, m: Module) -> Signal:
        """Returns whether the checker has the polarity that is wanted."""
        checker, accepted = self._checker, Signal(init=1)
        if checker.auto_invert:
            inverted = checker.inverted
        else:
            m.d.comb += checker.invert.eq(inverted := self.invert)
        m.d.sync += accepted.eq(self._any_polarity | (inverted == self.invert))
        m.d.comb += self.state.inverted.eq(checker.locked & inverted)
        return accepted

    def _watch_levels(self, m: Module, counts: Any, *, restart: Value) -> None:
        """This needs no lock, which a stuck lane would prevent."""
        payload, word = self.stream.payload, self.stream.payload.data
        kept = Cat(byte.replicate(8) for byte in payload.keep) if self._checker.keep else -1
        seen_high, seen_low = Signal(len(word)), Signal(len(word))
        for seen, lanes in ((seen_high, word), (seen_low, ~word)):
            m.d.sync += seen.eq(Mux(restart, 0, seen) | Mux(self.stream.valid, lanes & kept, 0))
        m.d.comb += [
            self.state.data.eq(seen_high[0] | seen_low[0]),
            counts.stuck_lanes.eq(~(seen_high & seen_low)),
        ]

    def _note_slips(self, m: Module, counts: Any, clear: Value) -> None:
        checker = self._checker
        last_size = Signal(len(checker.slip_size))
        with m.If(clear):
            m.d.sync += last_size.eq(0)
        with m.Elif(checker.slip):
            m.d.sync += last_size.eq(checker.slip_size)
        m.d.comb += [
            counts.slips.count.eq(_count(m, "slips", checker.slip, clear)),
            counts.slips.overrun.eq(checker.slip_overrun),
            counts.slip_size.eq(last_size),
        ]


def _count(m: Module, name: str, event: Value, clear: Value) -> Value:
    m.submodules[name] = counter = SaturatingCounter(EVENT_BITS, 1)
    m.d.comb += [counter.amount.eq(event), counter.clear.eq(clear)]
    return counter.count
