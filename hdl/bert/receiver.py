"""The receiving half of the BERT: its meter, as the bus sees it."""

from typing import Any

from amaranth.hdl import DomainRenamer, Module, Mux, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from debruijn.hdl.bert.commands import command_port
from debruijn.hdl.bert.crossing import Crossing, max_input_delay
from debruijn.hdl.bert.meter import COMMAND, REQUEST, STATE, Meter


class Receiver(wiring.Component):
    """Runs `meter` in the domain `rx`. Its own ports are in `sync`.

    Attributes
    ----------
    invert : In(1)
        As in CONTROL.
    commands : In(command_port)
        Snapshots and clears. While `rx_clk` is stopped, they wait for it.
    snapshot_changes, snapshot_is_still : Out(1)
        The meter's snapshot is being taken, or has been. Neither is high before the first one, or
        if the clock stops in the act.
    data : Out(1)
        The last snapshot found that data had come since the snapshot or clear before it.
    locked, lost, inverted : Out(1)
        As in STATUS.
    """

    invert: Signal
    commands: Any
    snapshot_changes: Signal
    snapshot_is_still: Signal
    locked: Signal
    lost: Signal
    data: Signal
    inverted: Signal

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        super().__init__(
            {
                "invert": In(1),
                "commands": In(command_port(COMMAND)),
                **{name: Out(1) for name in ("snapshot_changes", "snapshot_is_still")},
                **{name: Out(1) for name in ("locked", "lost", "data", "inverted")},
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        meter = self._meter
        m.submodules.rx = crossing = Crossing("rx", message=REQUEST, reply=STATE)
        m.submodules.meter = DomainRenamer("rx")(ResetInserter(crossing.link_reset)(meter))
        m.submodules.cdc_invert = FFSynchronizer(
            self.invert, meter.invert, o_domain="rx", max_input_delay=max_input_delay(platform)
        )
        m.d.comb += [
            meter.request.eq(crossing.message),
            meter.asked.eq(crossing.arrives),
            crossing.answer.eq(meter.state),
        ]
        self._send_commands(m, crossing)
        self._follow_state(m, crossing)
        return m

    def _send_commands(self, m: Module, crossing: Crossing) -> None:
        commands, request, following = self.commands, crossing.message, crossing.next_message
        announced = request.command.as_value().any() & ~request.now
        m.d.comb += [
            commands.ready.eq(crossing.turn & ~announced),
            commands.running.eq(request.command),
            commands.stopped.eq(crossing.stopped),
            following.command.eq(Mux(announced, request.command, commands.next)),
            # The meter must count an outage before it acts on a command that waited through it.
            following.now.eq(announced & crossing.reply.drained & ~following.outage),
        ]

    def _follow_state(self, m: Module, crossing: Crossing) -> None:
        request, state = crossing.message, crossing.reply
        takes_snapshot = request.now & request.command.snapshot
        has_snapshot, lost_in_outage = Signal(), Signal()
        with m.If(crossing.turn):
            m.d.sync += [
                self.locked.eq(state.locked),
                self.inverted.eq(state.inverted),
                self.lost.eq(self.lost | state.lost | (self.locked & ~state.locked)),
                lost_in_outage.eq(0),
            ]
            with m.If(takes_snapshot):
                m.d.sync += [has_snapshot.eq(1), self.data.eq(state.data)]
            with m.If(request.now & request.command.clear):
                m.d.sync += self.lost.eq(lost_in_outage)
        with m.Elif(crossing.stopped):
            m.d.sync += [self.locked.eq(0), self.inverted.eq(0)]
            with m.If(self.locked):
                m.d.sync += [self.lost.eq(1), lost_in_outage.eq(1)]
        m.d.comb += [
            # The meter cannot see that its own clock had stopped, so the next request tells it.
            crossing.next_message.outage.eq(lost_in_outage),
            self.snapshot_changes.eq(takes_snapshot & ~crossing.stopped),
            self.snapshot_is_still.eq(has_snapshot & ~takes_snapshot),
        ]
