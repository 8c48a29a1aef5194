"""The top level of the gapless engine, whose `valid` never drops once it has risen.

`GaplessEngine` takes its bits from one of the ROMs in `tables.py` or from the pipeline, as
`plan.py` decides. It starts that source at the seed window, and marks the transfer that ends each
period.

`Stages` is the pipeline: counter, agenda builder, scheduler, packer and FIFO. The wide checker uses
it too, and restarts it at a place that it has found in the received data.

docs/internals/wide.md defines the terms edge symbol, necklace and group.
"""

from typing import Any

from amaranth.hdl import Const, Module, ResetInserter, Signal, Value, unsigned
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.core import transfer_layout
from debruijn.hdl.wide.engine import WideEngine
from debruijn.hdl.wide.gapless.necklaces import (
    AgendaBuilder,
    FamilyCounter,
    SkippingCounter,
    resumption_layout,
)
from debruijn.hdl.wide.gapless.output import BlockPacker, WordFifo
from debruijn.hdl.wide.gapless.plan import (
    ROUND_TRIP,
    Architecture,
    GaplessPlan,
    architecture_for,
    check_gapless,
    plan_for,
)
from debruijn.hdl.wide.gapless.scheduling import FamilyScheduler, LaneScheduler
from debruijn.hdl.wide.gapless.tables import PeriodTable, WordTable, steps_to_settle, steps_to_word
from debruijn.model.edgeform.concatenation import groups_from
from debruijn.model.edgeform.edges import good_bit
from debruijn.model.edgeform.positions import BlockPlace, place_at, window_at


class Stages(wiring.Component):
    """The gapless pipeline, from the necklace counter to the FIFO.

    It makes edge symbols. Each gives one output bit, by saying whether that bit differs from the
    previous bit.

    Parameters
    ----------
    necklace, skipped
        The symbols start at the group of `necklace`, and the first `skipped` are discarded. A
        `skipped` of -1 instead inserts one symbol 0 ahead of the group.
    before
        The bit that precedes the first output bit.

    Attributes
    ----------
    words : Out(stream.Signature(plan.width))
        The sequence, with the first bit in bit 0.
    enabled : In(1)
        Enables `words`. If this rises only once `prefilled` is high, the FIFO never underflows.
    prefilled : Out(1)
        The FIFO holds its reserve. The stages that feed it pause while this is high.
    ending : Out(1)
        The scheduler, which runs ahead of `words`, is at one of the period's last two groups.
    load, loaded : In(1), In(plan.length)
        `load` empties the pipeline, and restarts it at the group of the necklace `loaded`.
    resumption : In(resumption_layout)
        The rest of the state for a load. It must stay constant from `load` until words come out.
    gap : In(range(plan.length + 1))
        On each of the two clocks after `load`, this is subtracted from the number of symbols to
        skip. It must be zero at other times.
    """

    words: Any
    enabled: Signal
    prefilled: Signal
    ending: Signal
    load: Signal
    loaded: Signal
    resumption: Any
    gap: Signal

    def __init__(
        self, plan: GaplessPlan, rule: str, necklace: str, *, skipped: int, before: int
    ) -> None:
        self._plan, self._rule, self._necklace = plan, rule, necklace
        self._skipped, self._before = skipped, before
        super().__init__(
            {
                "words": Out(stream.Signature(unsigned(plan.width))),
                "enabled": In(1),
                "prefilled": Out(1),
                "ending": Out(1),
                "load": In(1),
                "loaded": In(plan.length),
                "resumption": In(resumption_layout(plan.length)),
                "gap": In(range(plan.length + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, rule = self._plan, self._rule
        # Place the first block so that the skipped symbols end exactly at the end of an entry.
        offset = -self._skipped % plan.entry
        packer = BlockPacker(plan, offset=offset, dropped=(self._skipped + offset) // plan.entry)
        fifo = WordFifo(plan, rule, before=self._before)
        counter = (FamilyCounter if plan.families else SkippingCounter)(self._necklace)
        scheduler_class = FamilyScheduler if plan.families else LaneScheduler
        scheduler = scheduler_class(rule, plan.length, plan.lanes)
        m.submodules.counter = counter
        m.submodules.agenda = agenda = AgendaBuilder(rule, self._necklace, pipelined=plan.families)
        m.submodules.scheduler = scheduler
        m.submodules.packer = ResetInserter(self.load)(packer)
        m.submodules.fifo = ResetInserter(self.load)(fifo)

        wiring.connect(m, counter.necklaces, agenda.necklaces)
        wiring.connect(m, agenda.agendas, scheduler.agendas)
        wiring.connect(m, packer.entries, fifo.entries)
        wiring.connect(m, fifo.words, wiring.flipped(self.words))
        m.d.comb += [
            counter.load.eq(self.load),
            counter.loaded.eq(self.loaded),
            agenda.leaves.eq(counter.leaves),
            agenda.load.eq(self.load),
            agenda.resumption.eq(self.resumption),
            scheduler.load.eq(self.load),
            scheduler.pause.eq(fifo.prefilled),
            packer.blocks.eq(scheduler.blocks),
            packer.gap.eq(self.gap),
            fifo.enabled.eq(self.enabled),
            self.prefilled.eq(fifo.prefilled),
            self.ending.eq(scheduler.ending),
        ]
        return m


def _place_within_group(position: int, order: int, rule: str) -> BlockPlace:
    """Return the necklace whose group contains `position`, and the offset into that group."""
    necklace, offset = place_at(position, order, rule)
    groups = groups_from(necklace, rule)
    while offset >= len((group := next(groups)).edges):
        offset -= len(group.edges)
    return BlockPlace(group.necklace, offset)


class GaplessEngine(WideEngine):
    """Gives the sequence one word at a time. Once `valid` is high, it stays high until reset."""

    def __init__(self, seed: str, rule: str, width: int, *, show_window: bool) -> None:
        check_gapless(len(seed), width)
        super().__init__(seed, rule, width, show_window=show_window)

    def _source(self, m: Module, position: int, first_bit: str) -> Any:
        out = stream.Signature(transfer_layout(self._width)).create()
        architecture = architecture_for(len(self._seed), self._width)
        if architecture is Architecture.WORD_TABLE:
            self._from_word_table(m, out, position)
        elif architecture is Architecture.PERIOD_TABLE:
            self._from_period_table(m, out, position)
        else:
            self._from_stages(m, out, position, first_bit)
        return out

    def _mark_last(self, m: Module, out: Any, position: int, bits: int, ending: Value) -> None:
        """Drive `out.payload.last`, which marks each transfer that holds a period's last bit.

        A counter follows the low `bits` bits of the position. If those are all n bits, each of its
        overflows ends a period. A shorter counter also overflows elsewhere, so only the first
        overflow after `ending` counts.
        """
        if self._width >= 1 << bits:
            # A transfer is at least as long as the period.
            m.d.comb += out.payload.last.eq(1)
            return
        # The position just after the transfer on offer, with the carry in the top bit.
        next_position = Signal(bits + 1, init=position % (1 << bits) + self._width)
        armed = Signal()  # The next overflow of `next_position` ends the period.
        # This follows `armed` only between offers, so `last` is steady during a stall.
        was_armed = Signal()
        overflows = next_position[-1]
        is_last = (overflows & was_armed) if bits < len(self._seed) else overflows
        m.d.comb += out.payload.last.eq(is_last)
        with m.If(~out.valid | out.ready):
            m.d.sync += was_armed.eq(armed)
        with m.If(out.valid & out.ready):
            m.d.sync += next_position.eq(next_position[:-1] + self._width)
            m.d.sync += armed.eq(armed & ~is_last)
        with m.If(ending):
            m.d.sync += armed.eq(1)

    def _from_word_table(self, m: Module, out: Any, position: int) -> None:
        order = len(self._seed)
        before = window_at((position - order) % (1 << order), order, rule=self._rule)
        m.submodules.table = table = WordTable(before, self._rule, self._width)
        m.d.comb += [
            out.valid.eq(table.valid),
            out.payload.data.eq(table.word),
            table.step.eq(out.valid & out.ready),
        ]
        self._mark_last(m, out, position, order, Const(0))

    def _from_period_table(self, m: Module, out: Any, position: int) -> None:
        order, width = len(self._seed), self._width
        grain = width & -width  # the largest power of two that divides the width
        settling = steps_to_settle(width, grain)
        # The table's first words are not valid, so it starts that many words before `position`.
        origin = position - (settling - steps_to_word(width, grain)) * width
        m.submodules.table = table = PeriodTable(
            order, self._rule, width, origin=origin, grain=grain
        )
        # The position to read, without the low bits that never change.
        grains = Signal(range((1 << order) // grain))
        # A thermometer code of the clocks since reset, until the table's output is valid.
        settled = Signal(settling)
        m.d.comb += [
            table.position.eq(grains << (grain.bit_length() - 1)),
            table.step.eq(~out.valid | out.ready),
            out.valid.eq(settled[-1]),
            out.payload.data.eq(table.word),
        ]
        m.d.sync += settled.eq((settled << 1) | 1)
        with m.If(table.step):
            m.d.sync += grains.eq(grains + width // grain)
        self._mark_last(m, out, position, order, Const(0))

    def _from_stages(self, m: Module, out: Any, position: int, first_bit: str) -> None:
        order, rule = len(self._seed), self._rule
        plan = plan_for(order, rule, self._width)
        necklace, offset = _place_within_group(position, order, rule)
        # The pipeline starts one symbol early, with the edge that leads into the first bit. If that
        # edge is in the previous group, a 0 takes its place, and `before` is chosen to match.
        edge = next(groups_from(necklace, rule)).edges[offset - 1] if offset else "0"
        before = int(first_bit) ^ (edge == good_bit(rule))
        m.submodules.stages = stages = Stages(
            plan, rule, necklace, skipped=offset - 1, before=before
        )
        m.d.sync += stages.enabled.eq(stages.enabled | stages.prefilled)
        m.d.comb += [
            out.valid.eq(stages.words.valid),
            out.payload.data.eq(stages.words.payload),
            stages.words.ready.eq(out.ready),
        ]
        # When `ending` rises, all that is left of the period is in the FIFO, on its way there, or
        # in the last two groups. The position counter needs only enough bits to span that.
        most_left = (plan.depth + ROUND_TRIP) * plan.entry + order * order
        self._mark_last(m, out, position, min(most_left.bit_length(), order), stages.ending)
