"""`inject`, `packet` and `packet_bytes` under any pulses, stalls and resets."""

import pytest

from debruijn.hdl import Generator
from debruijn.hdl.packets import Packetizer
from debruijn.hdl.stages import Injector
from support.mutation import break_method
from support.proofs import holds_still, is_proved
from support.tools import long


def holds_still_under_pulses(**options):
    packets = {} if "packet_bytes" in options else {"packet": 5}
    generator = Generator(8, inject=True, show_window=True, **packets, **options)
    harness, inputs = holds_still(generator)
    return harness, list({id(port): port for port in (*inputs, generator.inject)}.values())


@pytest.mark.parametrize(
    "options",
    [
        {"engine": "combinational", "loadable": True},
        long({"engine": "incremental", "recover": True}),
        long({"width": 5}),
        long({"width": 70}),
        long({"width": 24, "packet_bytes": (1, 7), "invert": True}),
    ],
    ids=str,
)
def test_an_offer_holds_still(options, tmp_path):
    assert is_proved(holds_still_under_pulses(**options), tmp_path, steps=4)


@pytest.mark.long
def test_a_flip_during_a_stall_is_found(monkeypatch, tmp_path):
    break_method(monkeypatch, Injector, "elaborate", "~self.held", "1")
    assert not is_proved(holds_still_under_pulses(), tmp_path, steps=6)


@pytest.mark.long
def test_a_packet_that_moves_on_during_a_stall_is_found(monkeypatch, tmp_path):
    break_method(monkeypatch, Packetizer, "elaborate", "has_room & fetched", "fetched")
    harness = holds_still_under_pulses(width=8, packet_bytes=(1, 3))
    assert not is_proved(harness, tmp_path, steps=14)
