"""The checker that takes a bit at a time: a predictor, with the shared lock and counters."""

from typing import Any

from amaranth.hdl import EnableInserter, Module, Signal

from debruijn.hdl.checker.circuit import SearchingCircuit
from debruijn.hdl.checker.engines import bits_to_start, predictor_for
from debruijn.hdl.checker.options import Options
from debruijn.hdl.checker.polarity import holds_witness


class BitChecker(SearchingCircuit):
    error_latency = 2

    def __init__(
        self, order: int, rule: str, engine: str, counter_width: int, options: Options
    ) -> None:
        super().__init__(order, rule, 1, counter_width, options)
        self._engine = engine
        self._patience = bits_to_start(engine, order) + self._to_lock

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        received, arrived = Signal(), Signal()
        predictor = predictor_for(self._engine, self._order, self._rule)
        m.submodules.predictor = EnableInserter(arrived)(predictor)
        lock = self._add_lock(m, to_forgive=self._to_forgive)
        counters = self._add_counters(m)

        # The verdict is registered, which keeps the lock and counters out of the tester's path.
        judged, wrong, compared = Signal(), Signal(), Signal()
        upright = self._upright_data(m, arrived=judged, wrong=wrong)
        m.d.sync += [
            received.eq(upright),
            arrived.eq(self.stream.valid),
            judged.eq(arrived),
            wrong.eq(arrived & predictor.wrong),
            compared.eq(arrived & lock.locked),
            self.error.eq(arrived & lock.locked & predictor.wrong),
            lock.witness.eq(arrived & holds_witness(predictor.window, received, self._rule)),
        ]
        m.d.comb += [
            self.stream.ready.eq(1),
            predictor.received.eq(received),
            predictor.locked.eq(lock.locked),
            lock.judged.eq(judged),
            lock.errors.eq(wrong),
            # The bit behind the last one judged enters the window unchecked, so it must be right.
            lock.doubt.eq(arrived & predictor.wrong),
            counters.bits.eq(compared),
            counters.errors.eq(self.error),
        ]
        if self._options.slips:
            self._add_slip_meter(m, window=predictor.window, moves=arrived)
        return m
