"""Each of several streams is sampled in its own way, and never in one that would hide a fault."""

import re

import numpy as np
import pytest

from debruijn.model import verify
from support.captures import (
    BITS,
    ORDER,
    dump_of,
    flipped,
    ila_of,
    lines,
    vcd_of,
    verdicts,
    words_of,
)

LEVELS = BITS[:480].tolist()
WORDS = words_of(BITS, 8)


def test_each_stream_has_its_own_clock():
    def capture(received):
        rows = [
            (WORDS[at // 4], at // 2 % 2, received[at // 6], at // 3 % 2, at % 2)
            for at in range(4 * len(WORDS))
        ]
        return vcd_of(
            {"tb.din": 8, "tb.clk_a": 1, "tb.y": 8, "tb.clk_b": 1, "tb.clk": 1}, rows
        ).encode()

    assert verdicts(capture(WORDS)) == {"din": True, "y": True}
    assert verdicts(capture(flipped(WORDS, 150))) == {"din": True, "y": False}


HALF_RATE = [0, 1] * 120


def doubled_output(**others):
    """Return the signals of a stage that transfers every word twice, or runs at half the rate."""
    twice, ones = np.repeat(WORDS[:120], 2).tolist(), [1] * 240
    signals = {"tb.in_data": (8, twice), "tb.in_valid": (1, HALF_RATE)}
    signals |= {"tb.out_data": (8, twice), "tb.out_valid": (1, ones)}
    return signals | {name: (1, levels) for name, levels in others.items()}


@pytest.mark.parametrize(
    ("file_of", "line", "is_judged"),
    [
        (dump_of, "tb.phase", True),
        (dump_of, "tb.dut.phase", True),
        (dump_of, "tb.dut.clk_half", False),
        (ila_of, "tb.phase", True),
    ],
)
def test_words_that_come_twice_are_not_rescued_by_another_clock(file_of, line, is_judged):
    capture = file_of(doubled_output(**{line: HALF_RATE}))
    result = verify(capture, ORDER)
    assert (result.clean, result.understood) == (False, is_judged)
    flag = re.search(r"--clock-column (\S+)", result.hints[0])[1]
    assert verify(capture, ORDER, data_column="out_data", clock_column=flag).clean


@pytest.mark.parametrize(("ready", "passes"), [("tb.in_ready", False), ("tb.out_ready", True)])
@pytest.mark.long
def test_words_that_come_twice_are_not_rescued_by_the_input_s_ready(ready, passes):
    assert verify(dump_of(doubled_output(**{ready: HALF_RATE})), ORDER).clean == passes


def test_words_that_come_twice_are_not_rescued_by_the_other_edge():
    # The valid spans two rising edges, and just one falling edge.
    rows = [
        (word, int(0 < at < 7), int(at < 4), at // 2 % 2) for word in WORDS[:120] for at in range(8)
    ]
    rows = [(word, word, *levels) for word, *levels in rows]
    widths = {"tb.in_data": 8, "tb.out_data": 8, "tb.out_valid": 1, "tb.in_valid": 1, "tb.clk": 1}
    result = verify(vcd_of(widths, rows).encode(), ORDER)
    assert (result.clean, result.signal) == (False, "tb.out_data")
    assert "--clock-edge falling" in result.hints[0]


@pytest.mark.parametrize(
    ("clock", "ticks"), [("tb.clk_b", 8), ("tb.out_clk", 8), ("tb.dut.pll_clk", 6), ("tb.phi", 6)]
)
@pytest.mark.long
def test_a_stream_with_a_valid_may_have_a_real_clock_of_its_own(clock, ticks):
    rows = [
        (WORDS[at // 4], 1, at // 2 % 2, WORDS[at // ticks], 1, 2 * at // ticks % 2)
        for at in range(4 * len(WORDS))
    ]
    widths = {"tb.in_data": 8, "tb.in_valid": 1, "tb.clk": 1}
    widths |= {"tb.out_data": 8, "tb.out_valid": 1, clock: 1}
    assert verdicts(vcd_of(widths, rows).encode()) == {"in_data": True, "out_data": True}


@pytest.mark.parametrize("strobe", ["tb.strobe", "tb.rx_done"])
def test_a_strobe_that_misses_a_word_is_not_replaced_by_a_better_guess(strobe):
    def capture(missing):
        pulses = [int(at % 4 == 3 and at != missing) for at in range(240)]
        signals = {
            "tb.rx_word": (32, np.repeat(words_of(BITS, 32), 4).tolist()),
            strobe: (1, pulses),
        }
        return dump_of(signals | {"tb.s_tdata": (8, WORDS), "tb.s_tvalid": (1, [1] * 240)})

    assert verdicts(capture(None)) == {"s_tdata": True, "rx_word": True}
    assert verdicts(capture(63)) == {"s_tdata": True, "rx_word": False}


def test_lines_without_a_clock():
    def capture(received):
        rows = enumerate(zip(np.repeat(LEVELS, 4), np.repeat(received, 4), strict=True))
        return lines("Time [s],A,B\n", (f"{at / 4e6:.8f},{a},{b}" for at, (a, b) in rows)).encode()

    assert verify(capture([0, 0, *LEVELS[:-2]]), ORDER, bit_rate=1e6).clean
    assert verdicts(capture(flipped(LEVELS, 300)), bit_rate=1e6) == {"A": True, "B": False}
