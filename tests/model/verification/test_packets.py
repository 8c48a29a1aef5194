"""The check of packet ends, in captures and in lists of packets."""

import random
import re
from itertools import cycle, islice

import pytest
from cocotbext.axi import AxiStreamFrame

from debruijn.model import InputError, generate, generate_packets, verify
from support.captures import ORDER, axis_of, dump_of, ila_of, lines, transfers_of
from support.tools import long_unless

SEEDS = [long_unless(seed < 16, seed) for seed in range(120)]


def lengths_of(shortest, longest, count):
    return list(islice(cycle(range(shortest, longest + 1)), count))


def csv_of(signals):
    """Return the signals as a test bench might log them, with no widths in the headings."""
    columns = [
        [f"0x{value:0{-(-width // 4)}x}" if width > 1 else str(value) for value in values]
        for width, values in signals.values()
    ]
    heading = ",".join(name.rpartition(".")[2] for name in signals)
    return lines(f"{heading}\n", map(",".join, zip(*columns, strict=True))).encode()


def without(signals, *endings):
    return {name: each for name, each in signals.items() if not name.endswith(endings)}


def checked(signals, packet_bytes, **options):
    return verify(dump_of(signals), ORDER, packet_bytes=packet_bytes, **options)


def wrong_transfers(transfers, shortest, longest):
    """The rule, one byte at a time. Return the number of each transfer that breaks it."""
    ends_a_packet = (
        byte == length - 1
        for length in cycle(range(shortest, longest + 1))
        for byte in range(length)
    )
    wrong = []
    for number, (kept, last) in enumerate(transfers):
        ends = list(islice(ends_a_packet, kept))
        if any(ends[:-1]) or last != (ends[-1] if ends else 0):
            wrong.append(number)
    return wrong


def damaged(transfers, lanes, rng):
    transfers = transfers.copy()
    for _ in range(rng.choice([0, 1, 1, 2, 5])):
        at = rng.randrange(len(transfers))
        kept, last = transfers[at]
        transfers[at : at + 1] = rng.choice(
            [
                [(kept, int(not last))],
                [(kept, "x")],
                [(rng.randint(0, lanes), last)],
                [(kept, 0), (0, last)],
                [(0, 0), (kept, last)],
                [(kept - kept // 2, 0), (kept // 2, last)],
            ]
        )
    return transfers


@pytest.mark.parametrize("seed", SEEDS)
def test_the_errors_are_those_of_the_plain_rule(seed):
    rng = random.Random(seed)
    lanes, shortest = rng.choice([1, 2, 3, 4, 8, 16]), rng.randint(1, 20)
    longest = shortest + rng.choice([0, 0, 1, 7, 30])
    transfers = transfers_of(lengths_of(shortest, longest, 40 + 100 // longest), lanes)
    transfers = damaged(transfers[: -rng.randint(1, 3)], lanes, rng)
    capture = [dump_of, ila_of][seed % 2](axis_of("tb.m_", lanes, transfers, rng=rng))
    result = verify(capture, ORDER, packet_bytes=(shortest, longest))
    wrong = wrong_transfers(transfers, shortest, longest)
    assert (result.packet_errors, result.bit_errors, result.clean) == (len(wrong), 0, not wrong)
    assert [error.transfer for error in result.packet_error_details] == wrong[:10]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_capture_may_begin_at_any_transfer_and_still_shows_one_wrong_tlast(seed):
    rng = random.Random(seed)
    lanes, shortest = rng.choice([1, 4, 8]), rng.randint(1, 20)
    lengths = shortest, shortest + rng.choice([0, 1, 7, 30])
    whole, first = transfers_of(lengths_of(*lengths, 200), lanes), rng.randint(1, 40)
    start, transfers = 8 * sum(kept for kept, _ in whole[:first]), whole[first : first + 160]
    at = rng.choice([None, 0, 1, rng.randrange(len(transfers))])
    if at is not None:
        transfers[at] = (transfers[at][0], 1 - transfers[at][1])
    result = verify(
        ila_of(axis_of("u.", lanes, transfers, start=start)), ORDER, packet_bytes=lengths
    )
    assert [error.transfer for error in result.packet_error_details] == [at] * (at is not None)
    assert (result.clean, result.certain) == (at is None, False)
    assert "assumed:    the capture begins mid-stream" in str(result)


@pytest.mark.parametrize("piped", [False, True])
def test_the_count_goes_on_through_a_long_file_or_pipe(piped, monkeypatch):
    monkeypatch.setattr("debruijn.model.streams.reader.KEPT_FOR_PLACES", 0)
    transfers = transfers_of(lengths_of(1, 100, 1000), 4)
    transfers[-1] = (transfers[-1][0], 0)
    capture = ila_of(axis_of("u.", 4, transfers))
    assert len(capture) > 1 << 18
    source = (capture[at : at + 5000] for at in range(0, len(capture), 5000)) if piped else capture
    result = verify(source, ORDER, packet_bytes=(1, 100))
    [error] = result.packet_error_details
    assert (error.packet, error.expected_bytes, error.line) == (999, 100, len(transfers) + 2)
    assert result.packets == 1000


@pytest.mark.parametrize(
    ("second_packet", "words"),
    [
        ([(4, 0), (2, 0)], "at bit 80 (35 ns), transfer 3: tb.tlast does not mark the end of"),
        ([(4, 1), (2, 1)], "at bit 48 (25 ns), transfer 2: tb.tlast comes after 4 bytes of"),
        (
            [(4, 0), (0, 1), (2, 1)],
            "transfer 3: tb.tlast comes on a transfer that keeps no byte, in",
        ),
        ([(4, 0), (4, 1)], "transfer 3: the transfer runs 2 bytes past the end of"),
        ([(4, "z"), (2, 1)], "transfer 2: tb.tlast is unknown (X or Z) in"),
    ],
)
def test_the_report_says_where_and_how_a_packet_is_wrong(second_packet, words):
    result = checked(axis_of("tb.", 4, [(4, 0), (2, 1), *second_packet]), 6)
    assert f"{words} packet 1, which should have 6 bytes\n" in str(result)
    assert "packets:    1 packet error in 2 packets of 6 bytes" in str(result)
    assert str(result).endswith("errors found")


@pytest.mark.parametrize("file_of", [dump_of, ila_of, csv_of])
@pytest.mark.parametrize("start", [0, 808])
@pytest.mark.parametrize(("level", "fault"), [(0, "never marks"), (1, "marks every"), ("x", "")])
def test_a_stuck_tlast_never_passes_beside_a_good_one(file_of, start, level, fault):
    good = transfers_of([12] * 20, 4)
    stuck = axis_of("tb.m_", 4, [(kept, level) for kept, _ in good], start=start)
    signals = without(stuck | axis_of("tb.s_", 4, good, start=start), "tkeep")
    for capture in (file_of(signals), file_of(without(signals, "s_tdata"))):
        result = verify(capture, ORDER, packet_bytes=12)
        assert result.packet_errors == {0: 20, 1: 40, "x": 60}[level] and not result.clean
        assert fault in (result.fault or "")


def test_a_shifted_tlast_fails_if_the_start_is_known():
    shifted = transfers_of([16] + [12] * 20, 4)
    for start, options in ((0, {}), (800, {"start": 800})):
        result = checked(axis_of("tb.", 4, shifted, start=start), 12, **options)
        assert result.packet_errors == 42
        assert "the first packets have 16, 12, 12, 12, 12, 12 bytes" in result.hints[-1]


@pytest.mark.parametrize("shift", [0, 4])
def test_mid_stream_the_stage_that_moves_tlast_is_blamed(shift):
    # The words that are under way have already passed the input, which begins 8 bytes later.
    inputs = axis_of("tb.s_", 4, transfers_of([12] * 20, 4), start=864)
    moved = transfers_of([8 - shift] + [12] * 20, 4)[:60]
    result = checked(inputs | axis_of("tb.m_", 4, moved, start=800), 12)
    clean = {stream.signal: stream.clean for stream in result.streams}
    assert clean == {"tb.s_tdata": True, "tb.m_tdata": not shift}


def test_the_report_is_on_the_first_stage_that_loses_tlast():
    good = transfers_of([12] * 20, 4)
    signals = {}
    for delay, name in enumerate("abc"):
        transfers = good if name == "a" else [(kept, 0) for kept, _ in good]
        signals = axis_of(f"tb.{name}_", 4, transfers, delay=delay, clocks=63) | signals
    result = checked(signals, 12)
    assert result.signal == "tb.b_tdata"
    assert "tb.a_tdata  clean, 1920 bits, 20 packets\n" in str(result)
    assert "tb.c_tdata  20 packet errors, the first at bit 64 (45 ns)\n" in str(result)


def joined_in_time(*parts):
    return {
        name: (width, [v for part in parts for v in part[name][1]])
        for name, (width, _) in parts[0].items()
    }


def test_the_packets_begin_again_after_a_reset():
    transfers = transfers_of(lengths_of(5, 30, 26), 4)
    run = axis_of("tb.", 4, transfers)
    result = checked(joined_in_time(axis_of("tb.", 4, transfers[:50]), run), (5, 30))
    assert (result.slips, result.packet_errors, result.clean) == (1, 0, False)


def test_a_dropped_byte_is_counted_as_in_hardware_but_does_not_bury_the_report():
    before, after = transfers_of([12] * 20 + [5], 1)[:-1], transfers_of([7] + [12] * 20, 1)
    parts = axis_of("tb.", 1, before), axis_of("tb.", 1, after, start=8 * (len(before) + 1))
    result = checked(joined_in_time(*parts), 12)
    assert result.packet_errors == len(wrong_transfers(before + after, 12, 12)) == 41
    first, rest = [row for row in str(result).splitlines() if row.startswith("packet:")]
    assert "comes after 11 bytes of packet 20" in first
    assert "40 more errors, which may follow from the slip at bit" in rest


@pytest.mark.parametrize(
    ("transfers", "start", "lengths", "errors"),
    [
        ([(4, 0)] * 9, 0, 40, 0),
        ([(4, 0)] * 10, 0, 40, 1),
        ([(4, 0)] * 9, 800, (1, 40), 0),
        ([(4, 0)] * 10, 800, (1, 40), 1),
        ([(4, 0)] * 5 + [(4, 1)] + [(4, 0)] * 9, 800, (1, 40), 0),
        ([(4, 0)] * 5 + [(4, 1)] + [(4, 0)] * 10, 800, 40, 1),
    ],
)
def test_a_capture_too_short_to_show_a_packet_cannot_be_judged(transfers, start, lengths, errors):
    result = checked(axis_of("tb.", 4, transfers, start=start), lengths)
    assert (result.clean, result.packet_errors, result.understood) == (False, errors, errors > 0)
    assert errors or "too short to check tb.tlast" in result.unread[0]


def test_only_the_transfers_that_were_judged_are_checked():
    transfers = transfers_of([12] * 40, 4)
    transfers[60] = (4, 1)
    signals = axis_of("tb.", 4, transfers)
    assert checked(signals, 12, count=60 * 32).clean
    assert checked(signals, 12, count=61 * 32).packet_errors == 1
    junk = axis_of("tb.", 4, [(4, 1)] * 50) | {"tb.tdata": (32, [0] * 50)}
    result = checked(joined_in_time(junk, signals), 12, from_lock=True)
    assert [(error.transfer, error.packet) for error in result.packet_error_details] == [(110, 20)]


def renamed(data, valid, last, *, inverted=False):
    signals = axis_of("", 4, transfers_of([12] * 20, 4))
    levels = [level ^ inverted for level in signals["tlast"][1]]
    return {
        f"tb.{data}": signals["tdata"],
        f"tb.{valid}": signals["tvalid"],
        f"tb.{last}": (1, levels),
    }


@pytest.mark.parametrize("file_of", [dump_of, ila_of, csv_of])
@pytest.mark.parametrize(
    "names",
    [
        "data valid last",
        "M_AXIS_TDATA M_AXIS_TVALID M_AXIS_TLAST",
        "m_tdata m_tvalid tlast",
        "rx_data rx_valid rx_eop",
        "src_data src_valid src_endofpacket",
        "rxData rxValid rxLast",
        "rdata rvalid rlast",
        "data_o valid_o last_o",
        "dout dout_valid dout_last",
        "io_out_bits_data io_out_valid io_out_bits_last",
        "source_payload_data source_valid source_last",
        "ll_data ll_valid ll_eof_n",
    ],
)
def test_the_usual_names_of_tlast_are_found(names, file_of):
    capture = file_of(renamed(*names.split(), inverted=names.endswith("_n")))
    result = verify(capture, ORDER, packet_bytes=12)
    assert (result.clean, result.packets) == (True, 20)


@pytest.mark.parametrize("last", ["s_tlast", "m1_tlast", "last_data", "blast", "dut.tlast", "done"])
def test_another_name_is_not_taken_until_the_user_gives_it(last):
    signals = renamed("m_tdata", "m_tvalid", last)
    with pytest.raises(InputError, match=r"no tlast was found for tb\.m_tdata.* --last-column"):
        checked(signals, 12, data_column="m_tdata")
    assert checked(signals, 12, data_column="m_tdata", last_column=last).clean
    assert not checked(signals, 12, data_column="m_tdata", last_column=f"!{last}").clean


@pytest.mark.parametrize("inputs", [("s_tdata", "s_tvalid", "s_tlast"), ("data", "valid", "last")])
def test_a_stream_without_tlast_borrows_none_and_is_said_to_be_unchecked(inputs):
    signals = renamed(*inputs) | without(renamed("m_data", "m_valid", "end"), "end")
    result = checked(signals, 12)
    assert result.clean
    assert re.search("1920 bits; packets not checked: no tlast .*--last-column", str(result))
    with pytest.raises(InputError, match="no tlast was found"):
        checked(signals, 12, data_column="m_data")


@pytest.mark.parametrize("file_of", [dump_of, long_unless(False, ila_of)])
@pytest.mark.parametrize("last", ["tlast", "m_axis_tlast", "out_end", "outPacketEnd"])
def test_a_tlast_that_no_stream_claims_keeps_a_stream_without_one_from_passing(last, file_of):
    outputs = renamed("out_tdata", "out_tvalid", last)
    capture = file_of(renamed("in_tdata", "in_tvalid", "in_tlast") | outputs)
    result = verify(capture, ORDER, packet_bytes=12)
    assert (result.clean, result.understood) == (False, False)
    assert re.search(rf"--data-column tb.out_tdata --last-column tb.{last},", result.unread[0])


def test_the_other_ends_in_a_dump_do_not_count_against_a_stream_without_tlast():
    signals = renamed("in_tdata", "in_tvalid", "in_tlast")
    for name in ("dut.fifo_last", "test_end"):
        signals |= renamed("out_tdata", "out_tvalid", name)
    assert checked(signals, 12).clean


def with_garbled_output(prefix="tb.out_", *, start=0):
    """Return a clean input, and an output of noise whose packets are a transfer too long."""
    output = axis_of(prefix, 4, transfers_of([16] * 6, 4))
    output[f"{prefix}tdata"] = 32, [random.Random(at).getrandbits(32) for at in range(24)]
    return axis_of("tb.in_", 4, transfers_of([12] * 8, 4), start=start) | output


@pytest.mark.parametrize(("start", "options"), [(0, {}), (0, {"start": 0}), (96, {"start": 96})])
def test_packets_are_checked_from_a_known_place_even_if_the_data_is_wrong(start, options):
    result = checked(with_garbled_output(start=start), 12, **options)
    assert result.cause and result.understood and "guess" not in result.cause
    assert result.packet_error_details[0].transfer == 2
    assert "tb.out_tlast does not mark the end of packet 0" in str(result)
    assert ("mid-stream" in str(result)) == (start > 0)


@pytest.mark.long
def test_wrong_data_has_no_packet_report_if_the_first_packet_s_place_is_unknown():
    result = checked(with_garbled_output(start=96), 12)
    assert result.cause and result.packet_errors is None


@pytest.mark.parametrize("file_of", [dump_of, ila_of])
def test_the_reading_of_wrong_data_stays_a_guess_unless_the_names_settle_it(file_of):
    signals = with_garbled_output()
    assert verify(file_of(signals), ORDER).understood
    assert not verify(file_of(signals), ORDER, data_column="out_tdata").understood
    signals["tb.sink_ready"] = signals.pop("tb.out_tready")
    assert "was a guess" in verify(file_of(signals), ORDER).cause


@pytest.mark.parametrize("dead", ["s", "m", None])
def test_each_tlast_is_checked_where_the_data_is_wired_straight_through(dead):
    good, signals = transfers_of([12] * 20, 4), {}
    for side in "sm":
        transfers = [(kept, int(last and side != dead)) for kept, last in good]
        signals |= axis_of(f"tb.{side}_", 4, transfers)
    dump = dump_of(without(signals, "m_tdata", "m_tvalid"))
    # A simulator gives all the names of one net the same code.
    dump = re.sub(rb"(\$var wire \d+ \S+) s_(tdata|tvalid) \$end", rb"\g<0>\n\1 m_\2 $end", dump)
    assert len(verify(dump, ORDER).streams) == 1
    streams = verify(dump, ORDER, packet_bytes=12).streams
    errors = {stream.last_signal: stream.packet_errors for stream in streams}
    assert errors == {f"tb.{side}_tlast": 20 * (side == dead) for side in "sm"}


def test_what_cannot_be_checked_is_refused():
    signals = axis_of("tb.m_", 4, transfers_of([12] * 20, 4))
    two = signals | axis_of("tb.s_", 4, transfers_of([12] * 20, 4))
    for source, options, message in [
        (generate(8), {}, "the format bits has no tlast"),
        (dump_of(without(signals, "tkeep")), {"width": 12}, "needs words of whole bytes"),
        (dump_of(signals), {"reverse": True}, "leave out --reverse"),
        (dump_of(signals), {"last_column": "m_tvalid"}, "must differ"),
        (dump_of(signals), {"last_column": "m_tkeep"}, "has 4 bits"),
        (dump_of(signals), {"last_column": "m_tlast", "packet_bytes": None}, "--packet-bytes too"),
        (dump_of(without(two, "tlast") | {"tb.tlast": two["tb.m_tlast"]}), {}, "no tlast was"),
        (dump_of(two), {"last_column": "m_tlast"}, "give --data-column too"),
        ([], {}, "the stream is empty"),
        ([AxiStreamFrame([300, 400])], {}, "bytes of 8 bits"),
    ]:
        with pytest.raises(InputError, match=message):
            verify(source, ORDER, **{"packet_bytes": 12} | options)


@pytest.mark.parametrize("form", [bytes, bytearray, AxiStreamFrame])
@pytest.mark.parametrize("bit_order", ["lsb", "msb"])
def test_a_list_of_packets_is_checked_with_their_lengths(form, bit_order):
    sent = generate_packets(ORDER, (1, 40), start=99, bit_order=bit_order)

    def problems(packets):
        result = verify([*map(form, packets)], ORDER, packet_bytes=(1, 40), bit_order=bit_order)
        assert (result.bit_errors, result.clean) == (0, not result.packet_errors)
        return [(error.packet, error.problem) for error in result.packet_error_details]

    assert verify([*map(form, sent)], ORDER, bit_order=bit_order).clean
    assert problems(sent) == []
    assert problems([*sent[:9], sent[9] + sent[10], *sent[11:]]) == [(9, "missing")]
    assert problems([*sent[:9], sent[9][:3], sent[9][3:], *sent[10:]]) == [(9, "early")]
    assert problems([*sent[:9], b"", *sent[9:]]) == [(9, "empty")]
    assert problems([*sent[:9], sent[9][:-1]]) == [(9, "early")]
    assert problems(sent[1:])[0] == (0, "missing")
