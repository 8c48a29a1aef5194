"""Formal proofs that a checker changes nothing while no transfer arrives."""

import pytest
from amaranth.hdl import Assert, Cat, Module, Signal

from debruijn.hdl import Checker
from debruijn.hdl.checker.bitwise import BitChecker
from debruijn.hdl.checker.known import KnownStartChecker
from support.mutation import break_method
from support.proofs import is_proved
from support.tools import long


def rests_when_idle(checker):
    """Assert that the outputs hold once the last transfer has been counted.

    Also assert that `ready` falls only after a transfer. The slip outputs are left out, because the
    locator goes on working without transfers.
    """
    m, stream = Module(), checker.stream
    m.submodules.checker = checker
    shown = Cat(checker.locked, checker.lost_lock, checker.bit_count, checker.error_count)
    if checker.auto_invert:
        shown = Cat(shown, checker.inverted ^ checker.invert)
    if checker.packet_bytes:
        shown = Cat(shown, checker.packet_error_count)
    if checker.first_error:
        held = (checker.first_error_bit, checker.first_error_expected, checker.first_error_received)
        shown = Cat(shown, held)
    quiet, earlier, waited = Signal(checker.count_latency), Signal(len(shown)), Signal()
    m.d.sync += [
        quiet.eq(Cat(~(stream.valid & stream.ready) & ~checker.clear, quiet)),
        earlier.eq(shown),
        waited.eq(stream.ready & ~stream.valid),
    ]
    m.d.comb += Assert(stream.ready | ~(waited | checker.always_ready))
    m.d.comb += Assert(~quiet.all() | (shown == earlier) & ~checker.error)
    inputs = [stream.valid, stream.payload.as_value(), checker.invert, checker.freeze]
    return m, [*inputs, checker.clear]


def rests(order, options, folder):
    checker = Checker(order, counter_width=8, **options)
    return is_proved(rests_when_idle(checker), folder, checker.count_latency + 3)


@pytest.mark.parametrize(
    ("order", "options"),
    [
        (9, {"engine": "incremental"}),
        long(9, {"engine": "combinational"}),
        long(5, {"width": 4}),
        long(9, {"engine": "incremental", "auto_invert": True, "slips": True}),
        long(5, {"width": 16, "keep": True, "auto_invert": True, "slips": True}),
        long(12, {"start": 5}),
        long(5, {"start": 5, "rule": "rl", "engine": "serial"}),
        long(9, {"start": 5, "width": 5}),
        long(9, {"start": 5, "width": 16, "keep": True}),
        long(9, {"start": 5, "width": 24, "packet_bytes": (1, 5), "first_error": True}),
    ],
    ids=str,
)
def test_a_checker_rests_when_idle(order, options, tmp_path):
    assert rests(order, options, tmp_path)


@pytest.mark.long
@pytest.mark.parametrize(
    ("owner", "method", "right", "wrong", "options"),
    [
        (BitChecker, "elaborate", "arrived & lock.locked)", "1)", {}),
        (
            KnownStartChecker,
            "_compare_words",
            "offered & source.valid",
            "offered",
            {"start": 0, "width": 4},
        ),
    ],
)
def test_the_proof_fails_if_a_handshake_is_ignored(
    owner, method, right, wrong, options, tmp_path, monkeypatch
):
    break_method(monkeypatch, owner, method, right, wrong)
    assert not rests(4, options, tmp_path)
