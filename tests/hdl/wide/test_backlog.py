"""Checks the backlog bounds that size the gapless engine's FIFO.

The exact counts are compared with the circuits, and the bounds with the exact counts.
"""

from itertools import accumulate

import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.sim import Simulator

from debruijn.hdl.wide.gapless import backlog
from debruijn.hdl.wide.gapless.backlog import (
    bounded_backlog,
    counted_backlog,
    counted_period,
    family_period,
)
from debruijn.hdl.wide.gapless.necklaces import AgendaBuilder, FamilyCounter, SkippingCounter
from debruijn.hdl.wide.gapless.plan import (
    MAX_ORDER,
    MAX_PERIOD_ORDER,
    MAX_TABLE_ORDER,
    MAX_WIDTH,
    check_gapless,
    find_plan,
    plan_for,
)
from debruijn.hdl.wide.gapless.scheduling import FamilyScheduler, LaneScheduler
from debruijn.model import InputError
from debruijn.model.parameters import CONCATENATION_RULES
from support.tools import long, sweep


def bits_on_each_clock(counter_kind, scheduler_kind, order, rule, lanes):
    """Return the bits that the scheduler sends on each clock of the second period, unpaused."""
    m, first = Module(), "0" * (order - 1)
    m.submodules.counter = counter = counter_kind(first)
    agenda = AgendaBuilder(rule, first, pipelined=counter_kind is FamilyCounter)
    m.submodules.agenda = agenda
    m.submodules.scheduler = scheduler = scheduler_kind(rule, order - 1, lanes)
    wiring.connect(m, counter.necklaces, agenda.necklaces)
    wiring.connect(m, agenda.agendas, scheduler.agendas)
    m.d.comb += agenda.leaves.eq(counter.leaves)
    sizes = []

    async def bench(ctx):
        made = 0
        async for *_, size in ctx.tick().sample(scheduler.blocks.size):
            if made >= 2**order:
                sizes.append(size)
            if (made := made + size) >= 2 * 2**order:
                break

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return sizes


@pytest.mark.parametrize(
    ("order", "rule", "lanes"), [(11, "same", 2), long(12, "opposite", 1), long(13, "lc2", 2)]
)
def test_the_count_of_clocks_matches_the_lane_scheduler(order, rule, lanes):
    sizes = bits_on_each_clock(SkippingCounter, LaneScheduler, order, rule, lanes)
    assert len(sizes) == counted_period(order - 1, rule, 1, lanes).total + 2**order


@pytest.mark.parametrize(
    ("order", "rule", "lanes"),
    [
        (11, "same", 3),
        *(long(order, rule, order - 10) for order in (12, 15, 16) for rule in CONCATENATION_RULES),
    ],
)
def test_the_count_of_clocks_matches_the_family_scheduler(order, rule, lanes):
    sizes = bits_on_each_clock(FamilyCounter, FamilyScheduler, order, rule, lanes)
    rate = 2 * order - 4
    period = family_period(order, rule, rate, lanes)
    deficits = [rate - size for size in sizes]
    assert sum(deficits) == period.total
    # The calculation covers only whole families, but the circuit's worst span can begin with the
    # last clock of a family. So the two may differ by one clock.
    behind = max(accumulate(deficits, lambda so_far, loss: max(so_far, 0) + loss))
    assert period.anywhere <= behind <= period.anywhere + rate


@pytest.mark.parametrize("order", [13, *map(long, range(14, 22))])
def test_the_bound_is_never_below_the_count(order):
    for rate, lanes in ((2, 1), (2 * order // 3 - 1, 1), (order - 5, 2), (order + 1, 2)):
        bound = bounded_backlog(order, rate, lanes)
        assert bound is not None or rate > order
        for rule in CONCATENATION_RULES if bound else ():
            assert counted_backlog(order, rule, rate, lanes) <= bound


@pytest.mark.parametrize("order", [17, *map(long, range(18, 28))])
def test_remembering_less_of_a_prefix_never_lowers_the_bound(monkeypatch, order):
    for rule, rate, lanes in (("same", order + 9, 2), ("lc2", 3 * order - 9, 5)):
        with monkeypatch.context() as patch:
            exact = family_period(order, rule, rate, lanes)
            for memory in (1, 2, 4, 6):
                patch.setattr(backlog, "symbols_remembered", lambda _, kept=memory: kept)
                bound = family_period(order, rule, rate, lanes)
                assert all(most >= real for most, real in zip(bound, exact, strict=True))


def is_allowed(order, width):
    try:
        check_gapless(order, width)
    except InputError:
        return False
    return True


@pytest.mark.parametrize(
    "order", [*map(long, range(MAX_PERIOD_ORDER + 1, 33)), *map(sweep, range(33, MAX_WIDTH))]
)
def test_the_widest_word_allowed_is_the_widest_with_a_plan(order):
    # Two rules are enough: `lc` takes no more clocks than `same`, and `lc2` as many as `opposite`.
    def has_plans(width):
        return all(find_plan(order, rule, width) for rule in ("same", "opposite"))

    widest = max(width for width in range(2, MAX_WIDTH + 1) if is_allowed(order, width))
    assert has_plans(widest)
    assert widest == MAX_WIDTH or not has_plans(widest + 1)


@pytest.mark.parametrize(
    "orders", [long(range(MAX_TABLE_ORDER + 1, 65)), sweep(range(65, MAX_ORDER + 1))], ids=str
)
def test_two_lanes_serve_every_width_up_to_the_order(orders):
    for order in orders:
        for rule in CONCATENATION_RULES if order < 17 else ["same"]:
            found = plan_for(order, rule, 32 if order == 31 else min(order, MAX_WIDTH))
            assert not found.families
            assert found.backlog <= 3 * order * found.width


def test_one_lane_serves_where_it_can():
    assert [plan_for(32, "same", width).lanes for width in (2, 16, 26, 27, 32)] == [1, 1, 1, 2, 2]
