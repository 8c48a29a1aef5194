"""Every stream of a capture is judged: a good input must never hide a faulty output."""

import random
import re

import numpy as np
import pytest

from debruijn.model import InputError, analyze_file, generate, read_bits, verify
from debruijn.model.streams import source
from debruijn.model.streams.waveform import selection
from support.captures import (
    BITS,
    ORDER,
    START,
    assert_clean,
    assert_read,
    clocked,
    dump_of,
    flipped,
    ila_of,
    lines,
    verdicts,
    words_of,
)

LEVELS = BITS[:480].tolist()
WORDS = words_of(BITS, 8)
DEAD = [0] * len(WORDS)


# A random link with random names.

INPUTS = ["data_in", "din", "tx_data", "s_axis_tdata", "stimulus", "a", "src_word", "d_sync"]
STEMS = [
    "data_out",
    "fifo_out",
    "result",
    "q",
    "y",
    "rx",
    "payload",
    "stage3",
    "dout",
    "out",
    "OUT",
]
ROLE_WORDS = ["sync", "last", "user", "err", "id", "count", "ack", "len", "en", "locked", "state"]


def output_name(rng):
    """Return a name that says nothing, or that has one word for another role within it."""
    stem, word = rng.choice(STEMS), rng.choice(ROLE_WORDS)
    return rng.choice([stem, f"{stem}_{word}", f"{word}_{stem}", f"{stem}{word.title()}"])


def broken(fault, words, width, rng):
    if fault in ("dead", "x"):
        return [rng.choice([0, 2**width - 1]) if fault == "dead" else "x"] * len(words)
    if fault == "dies":
        return words[: len(words) // 2] + [0] * (len(words) - len(words) // 2)
    if fault == "random":
        return [rng.getrandbits(width) for _ in words]
    count = {"good": 0, "one error": 1, "noisy": len(words) * width // 30}[fault]
    words = words.copy()
    for bit in rng.sample(range((len(words) - 8) * width), count):
        words[bit // width] ^= 1 << bit % width
    return words


def random_link(rng, fault, *, serialised=False):
    """Return a capture of both ends of a link, and the keywords that `verify` needs."""
    order, width = rng.choice([9, 14, 16, 24, 32]), rng.choice([1, 4, 8, 8, 16, 32])
    width = max(width, 4) if serialised else width
    sequence = {"order": order, "rule": rng.choice(["same", "opposite"])}
    bits = generate(**sequence, start=rng.choice([0, rng.getrandbits(order)]), count=960)
    near, far = rng.choice(INPUTS), output_name(rng)
    sent, latency = words_of(bits, width), rng.choice([0, 1, 2, 5])
    far_width = 1 if serialised else width
    received = broken(fault, words_of(bits, far_width), far_width, rng)
    has_valid = {near: rng.random() < 0.5, far: rng.random() < 0.3}
    if serialised:
        near_clocks = [(word, int(at == 0)) for word in sent for at in range(width)]
        far_clocks = [(bit, 1) for bit in received]
    else:
        stalls = [rng.choice([0, 0, 2]) * all(has_valid.values()) for _ in sent]
        near_clocks, far_clocks = (
            [
                (word, int(at == 0))
                for word, stall in zip(words, stalls, strict=True)
                for at in range(1 + stall)
            ]
            for words in (sent, received)
        )
    idle = received[0] if fault in ("dead", "x") else 0
    far_clocks = ([(idle, 0)] * latency + far_clocks)[: len(near_clocks)]
    signals = {"tb.rst_n": (1, [1] * len(near_clocks))}
    signals["tb.cycle"] = width, [at % 2**width for at in range(len(near_clocks))]
    for name, bus, clocks in rng.sample(
        [(near, width, near_clocks), (far, far_width, far_clocks)], 2
    ):
        signals[f"tb.{name}"] = bus, [word for word, _ in clocks]
        if has_valid[name]:
            signals[f"tb.{name}_valid"] = 1, [valid for _, valid in clocks]
    return rng.choice([dump_of, dump_of, ila_of])(signals), sequence


def passes(capture, sequence):
    try:
        return verify(capture, **sequence).clean
    except InputError:
        return False


SEEDS = [*range(8), *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(8, 200))]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_faulty_output_is_never_clean_under_any_name(seed):
    rng = random.Random(seed)
    for fault in ("dead", "x", "dies", "random", "one error", "noisy"):
        assert not passes(*random_link(rng, fault)), fault
    for fault in ("one error", "noisy"):
        assert not passes(*random_link(rng, fault, serialised=True)), f"serialised, {fault}"


@pytest.mark.parametrize("seed", SEEDS)
def test_two_good_ends_are_always_clean(seed):
    rng = random.Random(seed)
    for serialised in (False, False, False, True):
        capture, sequence = random_link(rng, "good", serialised=serialised)
        result = verify(capture, **sequence)
        assert result.clean and [stream.clean for stream in result.streams] == [True, True]


# Which signals are streams.


def test_the_report_is_on_the_likeliest_stream_or_else_on_the_worst():
    def stages(*ends):
        return dump_of(
            {f"tb.{name}": (8, words) for name, words in zip(("x", "data", "y"), ends, strict=True)}
        )

    result = verify(stages(WORDS, WORDS, WORDS), ORDER)
    assert (result.clean, result.signal, result.bits) == (True, "tb.data", BITS.size)
    assert [stream.signal for stream in result.streams] == ["tb.data", "tb.x", "tb.y"]
    result = verify(stages(flipped(WORDS, 9), WORDS, flipped(WORDS, 9, 30)), ORDER)
    assert (result.clean, result.signal, result.bit_errors) == (False, "tb.y", 2)
    assert [stream.bit_errors for stream in result.streams] == [0, 1, 2]
    assert verify(BITS, ORDER).streams == ()


def test_a_chosen_signal_is_the_only_one_judged():
    capture = dump_of({"tb.din": (8, WORDS), "tb.dout": (8, flipped(WORDS, 9))})
    assert verdicts(capture, data_column="din") == {"din": True}
    assert verdicts(capture, data_column="dout") == {"dout": False}


@pytest.mark.parametrize("valid", [0, 1])
def test_a_bus_with_its_own_valid_is_a_stream_whatever_it_holds(valid):
    ones = [1] * len(WORDS)
    signals = {"tb.din": (8, WORDS), "tb.res": (3, DEAD), "tb.res_valid": (1, [valid] * len(DEAD))}
    result = verify(dump_of(signals | {"tb.din_valid": (1, ones)}), ORDER)
    assert (result.clean, result.understood, result.signal) == (False, True, "tb.res")
    assert ("stuck at 0" if valid else "no word is sent") in result.cause


def test_numbered_interfaces_keep_their_own_valid():
    slow = [pair for word in WORDS[:120] for pair in [(word, 1), (0, 0)]]
    signals = {
        "tb.s0_tdata": (8, WORDS),
        "tb.s1_tdata": (8, [word for word, _ in slow]),
        "tb.s0_tvalid": (1, [1] * len(WORDS)),
        "tb.s1_tvalid": (1, [valid for _, valid in slow]),
    }
    assert verdicts(dump_of(signals)) == {"s0_tdata": True, "s1_tdata": True}


def test_a_pipe_is_kept_for_its_second_stream(monkeypatch):
    monkeypatch.setattr(source, "PIECE", 2000)
    capture = dump_of({"tb.tx": (1, LEVELS), "tb.rx": (1, flipped(LEVELS, 479))})
    assert verdicts(iter([capture])) == {"tx": True, "rx": False}
    assert_clean(capture, 400, count=400)


# The lone stream, and what is beside it.


@pytest.mark.parametrize(
    "name", ["tb.fifo_out", "tb.dut.dout", "tb.dut.core.result", "tb.u_rx.data"]
)
def test_a_possible_dead_output_asks_for_the_flag(name):
    capture = dump_of({"tb.data_in": (8, WORDS), name: (8, DEAD)})
    result = verify(capture, ORDER)
    assert (result.clean, result.understood) == (False, False)
    assert f"--data-column {name} " in result.unread[0]
    assert "--data-column tb.data_in " in result.unread[0]
    assert_clean(capture, data_column="tb.data_in")
    assert "stuck at 0" in verify(capture, ORDER, data_column=name).cause


def test_the_flag_for_a_bus_of_pins_is_its_name():
    pins = {f"tb.q[{bit}]": (1, BITS[bit::4].tolist()) for bit in range(4)}
    capture = dump_of(pins | {"tb.y": (4, [0] * 480)})
    assert "--data-column tb.q " in verify(capture, ORDER).unread[0]
    assert_clean(capture, data_column="tb.q")


NOISE = [random.Random(at).getrandbits(8) for at in range(len(WORDS))]


@pytest.mark.parametrize(
    ("name", "width", "values"),
    [
        ("tb.n", 8, range(240)),
        ("tb.left", 8, range(240, 0, -1)),
        ("tb.pointer", 8, [at ^ at >> 1 for at in range(240)]),
        ("tb.fill", 8, [abs(at % 14 - 7) for at in range(240)]),
        ("tb.word_count", 8, DEAD),
        ("tb.frames", 8, [at // 50 for at in range(240)]),
        ("tb.DEPTH_LOG", 8, [12] * 240),
        ("tb.wr_addr", 8, NOISE),
        ("tb.m_axis_tuser", 8, DEAD),
        ("tb.error_count", 8, DEAD),
        ("tb.status", 7, DEAD),
        ("tb.stall", 1, [word & 1 for word in NOISE]),
        ("tb.dut.crc", 8, NOISE),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_output_needs_no_flag(name, width, values):
    assert_clean(dump_of({"tb.data": (8, WORDS), name: (width, list(values))}))


@pytest.mark.parametrize(
    ("names", "passes"),
    [
        ("first_error_expected first_error_received", True),
        ("expected received sink.first_error_expected sink.first_error_received", True),
        ("received sink.first_error_expected sink.first_error_received", False),
        ("expected received", False),
    ],
)
def test_the_checker_s_first_error_is_no_dead_output(names, passes):
    signals = {"tb.data": (8, WORDS)} | {f"tb.{name}": (8, DEAD) for name in names.split()}
    assert verify(dump_of(signals), ORDER).clean == passes


def test_another_name_for_the_checker_s_first_error_is_no_dead_output():
    signals = {"tb.data": (8, WORDS), "tb.first_error_received": (8, DEAD)}
    alias = rb"\g<0>\n\1 rx $end"
    assert_clean(re.sub(rb"(\$var wire 8 \S+) first_error_received \$end", alias, dump_of(signals)))


def test_what_is_no_output_beside_a_line_needs_no_flag():
    quiet = [0] * len(LEVELS)
    plain = {f"tb.{name}": (1, quiet) for name in ("rst_n", "sync", "busy", "tx_last", "m_tlast")}
    tick = {"tb.tick": (1, [int(at % 4 == 0) for at in range(len(LEVELS))])}
    assert_clean(dump_of({"tb.tx_data": (1, LEVELS)} | plain | tick), 480)
    assert_clean(
        dump_of({"tb.data_p": (1, LEVELS), "tb.data_n": (1, [1 - bit for bit in LEVELS])}), 480
    )
    assert_clean(dump_of({"tb.miso": (1, quiet), "tb.mosi": (1, LEVELS)}), 480)
    channels = (
        f"{bit},{clock},0,{at * at // 7 % 2}" for at, (bit, clock) in enumerate(clocked(LEVELS))
    )
    assert_clean(lines("D0,D1,D2,D3\n", channels), 480)


@pytest.mark.parametrize("kind", ["parameter", "integer"])
def test_a_parameter_or_an_integer_needs_no_flag(kind):
    capture = dump_of({"tb.data": (32, words_of(BITS, 32)), "tb.seed": (32, [7] * 60)}).decode()
    assert not verify(capture.encode(), ORDER).clean
    assert_clean(capture.replace('wire 32 " seed', f'{kind} 32 " seed'))


def test_two_streams_need_no_flag_unless_a_third_is_named_as_an_output():
    ends = {"tb.a_data": (8, WORDS), "tb.b": (8, WORDS)}
    assert_clean(dump_of(ends | {"tb.flips": (8, DEAD), "tb.txd": (1, DEAD)}))
    for name in ("tb.data_out", "tb.q"):
        assert not verify(dump_of(ends | {name: (8, DEAD)}), ORDER).clean


@pytest.mark.parametrize("form", ["inverted", "msb first"])
def test_a_serial_output_in_another_form_asks_for_the_flag(form):
    serial = BITS ^ 1 if form == "inverted" else BITS.reshape(-1, 8)[:, ::-1].ravel()
    signals = {
        "tb.data": (8, np.repeat(WORDS, 8).tolist()),
        "tb.valid": (1, [1, *[0] * 7] * len(WORDS)),
        "tb.pad": (1, [0, 0, 0, *serial[:-3].tolist()]),
    }
    assert "--data-column tb.pad" in verify(dump_of(signals), ORDER).unread[0]


def test_a_uart_s_line_is_not_the_stream_of_its_valid():
    frames = [[0, *BITS[8 * at : 8 * at + 8].tolist(), 1] for at in range(30)]
    signals = {
        "tb.tx_data": (8, np.repeat(WORDS[:30], 40).tolist()),
        "tb.tx_valid": (1, [1, *[0] * 39] * 30),
        "tb.tx": (1, np.repeat(frames, 4).tolist()),
    }
    assert_clean(dump_of(signals), 240)


@pytest.mark.parametrize(
    ("name", "width", "values"),
    [
        ("tb.data_out", 2, [word & 2 for word in words_of(BITS, 2)]),
        ("tb.data_n", 8, DEAD),
        ("tb.state", 8, flipped(WORDS, 50)),
        ("tb.led", 1, flipped(BITS.tolist(), 50)),
    ],
    ids=["a stuck lane is no counter", "half of a pair", "a plain role", "a plain line"],
)
def test_an_excuse_does_not_cover_a_fault(name, width, values):
    capture = dump_of({"tb.data": (width, words_of(BITS, width)), name: (width, values)})
    assert not verify(capture, ORDER).clean


@pytest.mark.parametrize("words", [WORDS[:40] + WORDS[39:40] * 200, [word ^ 255 for word in WORDS]])
def test_a_third_signal_that_freezes_or_is_inverted(words):
    capture = dump_of({"tb.data": (8, WORDS), "tb.a": (8, WORDS), "tb.b": (8, words)})
    assert not verify(capture, ORDER).clean


# Inside the design.

INNER_WORKINGS = {f"tb.dut.net{at}": (2, DEAD) for at in range(30)}


def test_the_search_goes_deeper_only_from_a_lone_stream():
    inner = {"tb.dut.core.y": (8, flipped(WORDS, 100))}
    assert verdicts(dump_of({"tb.din": (8, WORDS)} | inner)) == {"din": True, "dut.core.y": False}
    assert_clean(dump_of({"tb.din": (8, WORDS), "tb.dout": (8, WORDS)} | inner))


def test_among_inner_workings_only_a_copy_or_an_output_counts():
    outer = {"tb.din": (8, WORDS)} | INNER_WORKINGS
    assert_clean(dump_of(outer | {"tb.dut.crc": (8, NOISE), "tb.dut.crc_valid": (1, [1] * 240)}))
    for name, words in {
        "tb.dut.y": [0, *flipped(WORDS, 100)[:-1]],
        "tb.dut.dout": NOISE,
        "tb.dut.fifo_out": DEAD,
    }.items():
        assert not verify(dump_of(outer | {name: (8, words)}), ORDER).clean


def test_a_skid_buffer_is_no_stream_but_other_data_with_a_valid_is():
    valid = {"tb.dut.skid_valid": (1, [int(at % 9 == 0) for at in range(240)])}
    assert_clean(dump_of({"tb.din": (8, WORDS), "tb.dut.skid": (8, WORDS)} | valid))
    assert not verify(
        dump_of({"tb.din": (8, WORDS), "tb.dut.skid": (8, NOISE)} | valid), ORDER
    ).clean


def test_the_inside_of_the_source_is_not_judged():
    ahead = BITS[1:481].tolist()
    inner = {"tb.dut.next_bit": (1, ahead), "tb.dut.feedback": (1, flipped(LEVELS, 50, 90))}
    assert verdicts(dump_of({"tb.data": (1, LEVELS)} | inner)) == {"data": True}


def test_signals_beyond_the_limit_are_reported(monkeypatch):
    monkeypatch.setattr(selection, "MOST_SURVEYED", 20)
    capture = dump_of({"tb.din": (8, WORDS)} | INNER_WORKINGS | {"tb.dut.dout": (8, DEAD)})
    result = verify(capture, ORDER)
    assert "11 signals that were too many" in result.left_out[-1] and not result.clean


# Streams that begin or end at different times.


def test_words_that_were_under_way_when_the_capture_began():
    capture = ila_of({"tx_data": (8, WORDS[3:]), "rx_data": (8, WORDS[:-3])})
    assert_clean(capture, BITS.size - 24)
    assert_clean(capture, BITS.size - 24, start=START)
    assert_read(capture, BITS[:-24])
    assert not verify(
        ila_of({"tx_data": (8, WORDS[3:]), "rx_data": (8, [7, *WORDS[1:-3]])}), ORDER
    ).clean


@pytest.mark.parametrize("reset", [0, 0xBC, "x"])
def test_a_pipeline_with_no_valid_may_fill_and_drain(reset):
    capture = dump_of({"tb.dout": (8, [reset] * 5 + WORDS), "tb.din": (8, WORDS + WORDS[-1:] * 5)})
    assert_clean(capture, start=START)
    assert verdicts(
        dump_of({"tb.dout": (8, [reset] * 5 + WORDS), "tb.din": (8, WORDS + NOISE[:5])})
    ) == {"din": False, "dout": True}


@pytest.mark.parametrize("options", [{}, {"start": START}, {"count": 1920}])
def test_a_stream_must_have_the_first_and_the_last_word(options):
    rng = random.Random(1)
    sent = [pair for word in WORDS for pair in [(word, 1)] + [(5, 0)] * rng.choice([0, 0, 2])]

    def link(received, rest=12):
        clocks = zip(sent + [(0, 0)] * rest, [(0, 0)] * 4 + received + [(0, 0)] * 800, strict=False)
        columns = zip(*((*tx, *rx) for tx, rx in clocks), strict=True)
        widths = {"din": 8, "in_valid": 1, "dout": 8, "out_valid": 1}
        signals = {
            name: (widths[name], values) for name, values in zip(widths, columns, strict=True)
        }
        return verify(ila_of(signals), ORDER, **options)

    assert link(sent).clean and link(sent, rest=0).clean
    last = max(at for at, (_, valid) in enumerate(sent) if valid)
    result = link(sent[:last])
    assert (result.clean, result.signal, result.missing_bits) == (False, "dout", 8)
    assert result.fault == "dout stops early, after 1912 bits, while din goes on"
    for received in (sent[:99], [], [(0, 0), *sent[1:]]):
        assert [stream.clean for stream in link(received).streams] == [True, False]


def test_the_input_s_valid_does_not_hide_the_output_s_last_word():
    def link(received):
        sent = {"tb.in_data": (8, WORDS + [0] * 20), "tb.in_valid": (1, [1] * 240 + [0] * 20)}
        return dump_of(sent | {"tb.out_data": (8, ([0] * 3 + received + received[-1:] * 20)[:260])})

    assert verdicts(link(WORDS)) == {"in_data": True, "out_data": True}
    assert verdicts(link(WORDS[:-1])) == {"in_data": True, "out_data": False}


def test_the_opening_run_of_the_sequence_is_no_reset_value():
    words = words_of(generate(16, count=1920), 8)
    capture = dump_of({"tb.din": (8, words), "tb.y": (8, ["x", "x", *words[2:]])})
    assert verdicts(capture, 16) == {"din": True, "y": False}


def test_a_word_may_be_a_whole_period():
    words = words_of(generate(4, count=1600), 16)
    assert verify(dump_of({"tb.din": (16, words), "tb.y": (16, [0, 0, *words[:-2]])}), 4).clean


def test_a_wider_stream_need_not_send_a_part_of_a_word():
    wide = [(word, int(at == 3)) for word in words_of(BITS, 32)[:-1] for at in range(4)]
    signals = {
        "tb.s_data": (8, WORDS[:-1] + [0] * 61),
        "tb.s_valid": (1, [1] * 239 + [0] * 61),
        "tb.m_data": (32, [word for word, _ in wide] + [0] * 64),
        "tb.m_valid": (1, [valid for _, valid in wide] + [0] * 64),
    }
    assert verdicts(dump_of(signals)) == {"s_data": True, "m_data": True}


def test_a_stream_of_another_part_of_the_sequence_may_not_stop_either():
    other = words_of(generate(ORDER, start=9000, count=BITS.size), 8)
    for sent, clean in ((240, True), (200, False)):
        valids = {"tb.a_valid": (1, [1] * 240), "tb.b_valid": (1, [1] * sent + [0] * (240 - sent))}
        capture = dump_of({"tb.a_data": (8, WORDS), "tb.b_data": (8, other)} | valids)
        assert verdicts(capture) == {"a_data": True, "b_data": clean}


# Without the sequence.


@pytest.mark.parametrize("lead", [[], [0] * 5, ["x"] * 5])
def test_read_bits_takes_two_ends_that_agree(lead):
    late = (lead + LEVELS)[:480]
    assert_read(dump_of({"tb.tx": (1, LEVELS), "tb.rx": (1, late)}), LEVELS)
    assert_read(
        dump_of({"tb.rx": (1, late), "tb.tx": (1, LEVELS)}), LEVELS[: 475 if "x" in lead else 480]
    )


@pytest.mark.parametrize("reader", [read_bits, analyze_file])
@pytest.mark.parametrize("received", [flipped(WORDS, 0), flipped(WORDS, 239), DEAD, ["x"] * 240])
def test_read_bits_and_analyze_refuse_two_ends_that_differ(reader, received):
    with pytest.raises(InputError, match="pick one with --data-column"):
        reader(dump_of({"tb.tx_data": (8, WORDS), "tb.rx_data": (8, received)}))
