"""The optional logic around a generator's engine: error injection, and recovery from an upset."""

from typing import Any

from amaranth.hdl import Module, Mux, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.gates.counting import Watchdog
from debruijn.hdl.gates.symbols import any_of, named
from debruijn.hdl.register import JoinedRegister

MAX_WAITING_PULSES = 255


class Injector(wiring.Component):
    """Turns each clock with `inject` high into one transfer with `flip` high.

    AXI4-Stream forbids a change to data that is on offer. So `flip` does not change after a clock
    on which the data is `held` (offered but not accepted), and it falls only when the transfer is
    `taken`. Pulses queue in a counter. A pulse that finds the counter full is lost.
    """

    inject: Signal
    held: Signal
    taken: Signal
    flip: Signal  # The transfer on offer has its bit 0 inverted.

    def __init__(self) -> None:
        super().__init__({"inject": In(1), "held": In(1), "taken": In(1), "flip": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        waiting = Signal(range(MAX_WAITING_PULSES + 1))  # This counts the pulses in the queue.
        # `flip` may take a new value on this clock.
        may_change = named(m, "may_change", Mux(self.flip, self.taken, ~self.held))
        # A pulse joins the queue.
        arrives = named(m, "arrives", self.inject & (waiting != MAX_WAITING_PULSES))
        leaves = may_change & waiting.any()
        with m.If(may_change):
            m.d.sync += self.flip.eq(waiting.any())
        step = named(m, "step", Mux(arrives, 1, -1)).as_signed()  # This is +1 or -1.
        with m.If(arrives != leaves):
            m.d.sync += waiting.eq(waiting + step)
        return m


class Recovery(wiring.Component):
    """Resets the engine when an upset has left it in an impossible state.

    There are two kinds of alarm. The incremental tester has one of its own. An engine that may
    pause its output gets a watchdog, which fires on a pause that is too long. An engine with
    neither has no impossible state.

    An alarm raises `fault` for one clock, which resets the engine. A `load` wins over both the
    alarm and the reset.

    Parameters
    ----------
    engine
        The one-bit engine to wrap.
    longest_gap
        The most consecutive clocks for which the engine's `valid` may be low.
    """

    load: Signal
    fault: Signal  # An alarm has just fired, so this clock restarts the engine.

    def __init__(self, engine: JoinedRegister, *, longest_gap: int) -> None:
        self._engine, self._longest_gap = engine, longest_gap
        super().__init__({"load": In(1), "fault": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, watched = Module(), Module()
        watched.submodules.engine = engine = self._engine
        alarms = engine.tester.add_alarms(watched)
        if self._longest_gap:
            watched.submodules.watchdog = watchdog = Watchdog(self._longest_gap + 1)
            watched.d.comb += watchdog.fed.eq(engine.stream.valid | self.load)
            alarms.append(watchdog.expired)
        m.submodules.watched = ResetInserter(self.fault & ~self.load)(watched)
        if alarms:
            m.d.sync += self.fault.eq(any_of(alarms) & ~self.fault & ~self.load)
        else:
            m.d.comb += self.fault.eq(0)
        return m
