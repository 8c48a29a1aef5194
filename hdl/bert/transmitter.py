"""The sending half of the BERT."""

from typing import Any

from amaranth.hdl import DomainRenamer, Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In

from debruijn.hdl.bert.commands import command_port
from debruijn.hdl.bert.crossing import Crossing, max_input_delay
from debruijn.hdl.generator import Generator


class Transmitter(wiring.Component):
    """Runs `generator` in the domain `tx`. Every port but `stream` is in `sync`.

    Attributes
    ----------
    send : In(1)
        While low, nothing more is offered. What is already on offer stays until it is taken.
    commands : In(command_port)
        Each asks for one wrong bit, and is done once the generator has the request.
    """

    stream: Any
    send: Signal
    commands: Any

    def __init__(self, generator: Generator) -> None:
        self._generator = generator
        super().__init__(
            {
                "stream": generator.signature.members["stream"],
                "send": In(1),
                "commands": In(command_port(1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.tx = crossing = Crossing("tx", message=1, reply=0)
        m.submodules.generator = DomainRenamer("tx")(
            ResetInserter(crossing.link_reset)(self._generator)
        )
        self._gate(m, crossing.link_reset, platform)
        self._inject(m, crossing)
        return m

    def _gate(self, m: Module, reset: Signal, platform: Any) -> None:
        source, stream = self._generator.stream, self.stream
        wanted, sending = Signal(), Signal()
        m.submodules.cdc_send = FFSynchronizer(
            self.send, wanted, o_domain="tx", max_input_delay=max_input_delay(platform)
        )
        m.d.tx += sending.eq(~reset & (wanted | stream.valid & ~stream.ready))
        m.d.comb += [
            stream.payload.eq(source.payload),
            # A slow clock may have no edge until long after the reset, so this does not wait.
            stream.valid.eq(source.valid & sending & ~reset),
            source.ready.eq(stream.ready & sending),
        ]

    def _inject(self, m: Module, crossing: Crossing) -> None:
        m.d.comb += [
            crossing.next_message.eq(self.commands.next),
            self.commands.ready.eq(crossing.turn),
            self.commands.running.eq(crossing.message),
            self.commands.stopped.eq(crossing.stopped),
        ]
        m.d.tx += self._generator.inject.eq(
            crossing.arrives & crossing.message & ~crossing.link_reset
        )
