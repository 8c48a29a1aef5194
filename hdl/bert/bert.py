"""The bit error rate tester that users instantiate."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from debruijn.hdl.bert.bus import AXI4_LITE, RegisterFile
from debruijn.hdl.bert.commands import CommandQueue
from debruijn.hdl.bert.meter import Meter
from debruijn.hdl.bert.receiver import Receiver
from debruijn.hdl.bert.registers import COUNT_BITS, MAX_LANES, SIGNATURE, VERSION
from debruijn.hdl.bert.transmitter import Transmitter
from debruijn.hdl.checker.checker import Checker
from debruijn.hdl.checker.polarity import MIN_POLARITY_ORDER
from debruijn.hdl.core import Core
from debruijn.hdl.generator import Generator
from debruijn.hdl.testers.combinational import MAX_COMBINATIONAL_ORDER
from debruijn.hdl.wide.gapless.plan import MAX_WIDTH
from debruijn.model.errors import InputError
from debruijn.model.parameters import CONCATENATION_RULES, RULES, check_integer


class Bert(Core):
    """A bit error rate tester: a generator and a checker, with AXI4-Lite registers.

    It runs in three clock domains with unrelated clocks: `sync`, `tx` and `rx`. The reset of
    `sync` resets all three, so the other two should have none. docs/bert.md has the registers.

    Parameters
    ----------
    order, rule
        2 to 256, and one of `debruijn.model.RULES`. `rl` and `rl2` go to order 128, at width 1.
    width
        Bits in a transfer, by default 1. Any other must suit a gapless `Generator`.
    bit_order
        Where the first bit of a word lies: "lsb" or "msb".
    seed, start, packet
        As for `Generator`. The receiver joins anywhere.
    auto_invert
        Accept either polarity. Otherwise the one that CONTROL does not ask for is shown in STATUS,
        and is no lock. From order 3; not for `rl` and `rl2`.
    slips, keep
        As for `Checker`.

    Attributes
    ----------
    bus : In(wiring.Signature)
        In `sync`: an AXI4-Lite slave with the usual names, from `awaddr` to `rready`.
    tx : Out(stream.Signature)
        In `tx`: the `stream` of a `Generator`.
    rx : In(stream.Signature)
        In `rx`: the `stream` of a `Checker`. Always ready.
    locks_within : int
        The most bits of a clean stream that it takes to lock.

    Raises
    ------
    InputError
        If an argument is out of range, or two do not go together.

    Examples
    --------
    >>> len(Bert(16, width=8).tx.payload.data)
    8
    """

    kind = "bert"

    bus: Any
    tx: Any
    rx: Any

    def __init__(
        self,
        order: int,
        *,
        rule: str = "same",
        width: int = 1,
        bit_order: str = "lsb",
        seed: str | None = None,
        start: int | None = None,
        packet: int | None = None,
        auto_invert: bool = False,
        slips: bool = False,
        keep: bool = False,
    ) -> None:
        self._set_sequence(order, rule)
        check_integer("the width of a tester", width, 1, min(MAX_WIDTH, MAX_LANES))
        if rule not in CONCATENATION_RULES and (width != 1 or order > MAX_COMBINATIONAL_ORDER):
            raise InputError(
                f"a tester for {rule} takes one bit at a time, and orders to "
                f"{MAX_COMBINATIONAL_ORDER}; for more, choose {', '.join(CONCATENATION_RULES)}"
            )
        shape: dict[str, Any] = {"rule": rule, "width": width, "bit_order": bit_order}
        self._generator = generator = Generator(
            order, **shape, seed=seed, start=start, gapless=True, inject=True, packet=packet
        )
        # Where it can, the checker always finds the polarity: that tells an inverted line from a
        # broken one.
        finds_polarity = rule in CONCATENATION_RULES and self.order >= MIN_POLARITY_ORDER
        self._checker = checker = Checker(
            order,
            **shape,
            counter_width=COUNT_BITS,
            auto_invert=finds_polarity or auto_invert,
            slips=slips,
            keep=keep,
        )
        self.width, self.bit_order = checker.width, checker.bit_order
        self.seed, self.packet = generator.seed, generator.packet
        self.auto_invert, self.slips, self.keep = bool(auto_invert), bool(slips), bool(keep)
        self.locks_within, self.count_latency = checker.locks_within, checker.count_latency
        super().__init__(
            {
                "bus": In(AXI4_LITE),
                "tx": generator.signature.members["stream"],
                "rx": checker.signature.members["stream"],
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        meter = Meter(self._checker, any_polarity=self.auto_invert)
        m.submodules.registers = registers = RegisterFile()
        m.submodules.transmitter = transmitter = Transmitter(self._generator)
        m.submodules.receiver = receiver = Receiver(meter)
        wiring.connect(m, wiring.flipped(self.bus), registers.bus)
        wiring.connect(m, transmitter.stream, wiring.flipped(self.tx))
        wiring.connect(m, wiring.flipped(self.rx), meter.stream)

        m.submodules.queue = queue = CommandQueue()
        wiring.connect(m, queue.transmitter, transmitter.commands)
        wiring.connect(m, queue.receiver, receiver.commands)

        control, status = registers.control, registers.status
        m.d.comb += [
            transmitter.send.eq(control.send),
            receiver.invert.eq(control.invert),
            queue.written.eq(registers.command),
            registers.snapshot_changes.eq(receiver.snapshot_changes),
            registers.snapshot_is_still.eq(receiver.snapshot_is_still),
            status.locked.eq(receiver.locked),
            status.lost.eq(receiver.lost),
            status.busy.eq(queue.busy),
            # A snapshot that waits for a clock must not seem to have found data.
            status.data.eq(receiver.data & ~queue.snapshot_pending),
            status.inverted.eq(receiver.inverted),
            status.rx_stopped.eq(receiver.commands.stopped),
            status.tx_stopped.eq(transmitter.commands.stopped),
            registers.id.signature.eq(SIGNATURE),
            registers.id.version.eq(VERSION),
            registers.config.order.eq(self.order),
            registers.config.width.eq(self.width),
            registers.config.rule.eq(RULES.index(self.rule)),
            registers.config.auto_invert.eq(self.auto_invert),
            registers.config.slips.eq(self.slips),
        ]
        for name, _ in meter.snapshot.shape():
            m.d.comb += getattr(registers, name).eq(meter.snapshot[name])
        return m
