"""Shows that a gapless engine's `valid` never falls, whatever `ready` does.

Each test searches every state that the circuit can reach.
"""

import pytest

from debruijn.hdl import Generator
from debruijn.hdl.wide.gapless.plan import GaplessPlan
from support.pairs import families_at_low_orders
from support.reachable import search
from support.tools import long


def searched(folder, order, width, rule="same", **options):
    return search(Generator(order, rule=rule, width=width, gapless=True, **options), folder)


@pytest.mark.parametrize(
    ("order", "width", "rule", "start"),
    [
        (5, 4, "same", 0),  # WordTable
        long(11, 16, "opposite", 0),  # PeriodTable
        long(11, 8, "same", 0),
        long(11, 4, "lc", 1500),
        long(11, 11, "opposite", 0),  # two lanes
        long(12, 8, "lc2", 4000),
    ],
)
def test_valid_rises_and_never_falls(order, width, rule, start, tmp_path):
    assert searched(tmp_path, order, width, rule, start=start) == "stays high"


@pytest.mark.long
def test_valid_never_falls_with_families(tmp_path):
    with families_at_low_orders():
        assert searched(tmp_path, 11, 14) == "stays high"


@pytest.mark.long
def test_the_search_fails_if_the_reserve_is_too_small(tmp_path, monkeypatch):
    monkeypatch.setattr(GaplessPlan, "reserve", 2)
    assert searched(tmp_path, 11, 8) == "falls"


@pytest.mark.long
def test_the_search_fails_if_the_fifo_is_too_small(tmp_path, monkeypatch):
    monkeypatch.setattr(GaplessPlan, "reserve", 15)
    monkeypatch.setattr(GaplessPlan, "depth", 16)
    assert searched(tmp_path, 11, 8) == "falls"


@pytest.mark.long
def test_valid_never_falls_with_packets_of_every_length(tmp_path):
    assert searched(tmp_path, 7, 24, packet_bytes=(1, 7)) == "stays high"
