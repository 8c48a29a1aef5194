"""What `verify` prints, and its exit status."""

import argparse
import json

import numpy as np
import pytest

from debruijn.cli.options import integer
from debruijn.model import generate, verify
from support.captures import BITS, ORDER, axis_of, dump_of, transfers_of, words_of
from support.channel import noise, packed


@pytest.fixture
def verified(cli, tmp_path):
    def run(data, *options):
        (tmp_path / "stream").write_bytes(data)
        return cli("verify", tmp_path / "stream", *options)

    return run


def test_json_is_clean_just_when_the_status_is_0(verified):
    short = verified(packed(generate(8)), "-n", 8, "--count", "1k", "--json")
    report = json.loads(short.stdout)
    assert (short.returncode, report["clean"], report["missing_bits"]) == (1, False, 744)
    assert {"certain", "unaligned_bits", "ber", "ber_upper", "reading"} < set(report)


def test_the_text_lists_ten_slips_and_the_total(verified):
    bits = generate(32, start=10**9, count=501 * 16).reshape(-1, 501)[:, 1:].ravel()
    text = verified(packed(bits), "-n", 32).stdout
    assert text.count("1 bit lost") == 10 and "slips:      15 " in text


def test_the_text_names_stretches_restarts_and_lanes(verified):
    run = generate(32, count=4000)
    bits = np.concatenate([np.zeros(800, dtype=np.uint8), run, run, run ^ 1])
    bits[2003] ^= 1
    text = verified(packed(bits), "-n", 32, "--width", 16).stdout
    for words in ("at bit 0: 800 idle bits", "4800: restarted at position 0", "1 in lane 3"):
        assert words in text
    assert "inverted bits" in text


def test_a_known_start_shows_a_lost_first_packet(verified):
    data = packed(generate(16, count=16_384))
    assert verified(data[64:], "-n", 16).returncode == 0
    for known in (("--start", 0, "-n", 16), ("--seed", "1" * 16)):
        lost = verified(data[64:], *known)
        assert lost.returncode == 1 and "512 bits lost" in lost.stdout


def test_coverage_is_reported_and_changes_no_status(verified):
    data = packed(generate(12))
    part, whole = verified(data[:160], "-n", 12), verified(data, "-n", 12)
    assert (part.returncode, whole.returncode) == (0, 0)
    assert "31.2% of the period" in part.stdout and "order 10 whole" in part.stdout
    assert "the whole period, with runs of up to 12 ones and 12 zeros" in whole.stdout


def test_a_fault_is_named_beside_its_counts(verified):
    data = bytes(byte & 0x7F for byte in packed(generate(16, start=999, count=4096)))
    named = verified(data, "-n", 16, "--start", 999, "--format", "bin")
    assert named.returncode == 1 and "bit errors" in named.stdout
    assert "lane 7 of 8 is stuck at 0" in named.stdout and "stuck at 0" in named.stderr


def test_no_lock_blames_the_link_only_in_a_file_that_was_understood(verified):
    data = packed(noise(4096))
    assert verified(data, "-n", 32).returncode == 1
    guessed = verified(data.hex().encode(), "-n", 32)
    assert guessed.returncode == 2
    assert "read as hex" in guessed.stderr and "--format" in guessed.stderr


def test_counts_may_be_scaled():
    given = ("1e9", "10G", "1.5M", "4k", "0x1e9", "1e30")
    assert list(map(integer, given)) == [10**9, 10**10, 1_500_000, 4000, 0x1E9, 10**30]
    for text in ("1.5", "1e-3", "1.0001k", "G", "1e9999"):
        with pytest.raises(argparse.ArgumentTypeError):
            integer(text)


def test_each_stream_has_a_row_and_each_error_a_time(verified):
    words = words_of(BITS, 8)
    stages = {
        "a": words,
        "b": [*words[:50], words[50] ^ 4, *words[51:]],
        "c": [*words[:100], *words[101:], 0],
    }
    valid = {
        "tb.c_valid": (1, [1] * 239 + [0]),
        "tb.d": (8, [0] * 240),
        "tb.d_valid": (1, [1] * 240),
    }
    capture = dump_of({f"tb.{name}": (8, values) for name, values in stages.items()} | valid)
    result = verified(capture, "-n", ORDER)
    assert result.returncode == 1 and "data tb.d (8 bits" in result.stderr
    assert result.stdout.splitlines() == [
        "stream:     tb.a  clean, 1920 bits",
        "stream:     tb.b  1 wrong bit at bit 402 (505 ns)",
        "stream:     tb.c  slip at bit 800 (1005 ns): 8 bits lost",
        "stream:     tb.d  the stream is stuck at 0",
    ]
    report = json.loads(verified(capture, "-n", ORDER, "--json").stdout)
    assert [(each["signal"], each["clean"]) for each in report["streams"]] == [
        (f"tb.{name}", name == "a") for name in "abcd"
    ]
    expected, received = f"{words[50]:02x}", f"{words[50] ^ 4:02x}"
    [error] = report["streams"][1]["error_details"]
    assert (
        error.items()
        >= {
            "bit": 402,
            "transfer": 50,
            "time": 505e-9,
            "expected": expected,
            "received": received,
        }.items()
    )
    text = verified(capture, "-n", ORDER, "--data-column", "b").stdout
    assert f"at bit 402 (505 ns), transfer 50: expected {expected}, received {received}\n" in text


def test_a_possible_dead_output_has_status_2(verified):
    capture = dump_of({"tb.data_in": (8, words_of(BITS, 8)), "tb.fifo_out": (8, [0] * 240)})
    result = verified(capture, "-n", ORDER, "--json")
    assert (result.returncode, json.loads(result.stdout)["clean"]) == (2, False)
    assert "--data-column tb.fifo_out" in result.stderr


def test_printing_the_result_gives_the_command_s_report(verified):
    bits = np.delete(BITS, range(800, 808))
    bits[100] ^= 1
    capture = dump_of(axis_of("tb.a_", 4, transfers_of([12] * 20, 4)))
    for data in (packed(bits), capture):
        assert f"{verify(data, ORDER)}\n" == verified(data, "-n", ORDER).stdout
    inverted = packed(BITS ^ 1)
    assert f"debruijn: {verify(inverted, ORDER)}\n" == verified(inverted, "-n", ORDER).stderr
    assert repr(verify(capture, ORDER)).startswith("Verification(bits=1920, format='vcd'")


def test_packet_errors_set_the_status_and_the_json(verified):
    transfers = transfers_of([12] * 20, 4)
    good = dump_of(axis_of("tb.m_", 4, transfers))
    transfers[8] = (4, 0)
    bad = dump_of(axis_of("tb.m_", 4, transfers))
    unchecked = verified(bad, "-n", ORDER)
    assert unchecked.returncode == 0
    assert "packet ends (tb.m_tlast) were seen and not checked" in unchecked.stdout
    statuses = [
        verified(data, "-n", ORDER, "--packet-bytes", lengths).returncode
        for data, lengths in ((good, 12), (bad, 12), (good, "12-13"), (good, "9-8"), (b"01", 4))
    ]
    assert statuses == [0, 1, 1, 2, 2]
    report = json.loads(verified(bad, "-n", ORDER, "--packet-bytes", 12, "--json").stdout)
    assert (report["clean"], report["bit_errors"], report["packet_errors"]) == (False, 0, 1)
    assert report["streams"][0]["packet_error_details"][0]["problem"] == "missing"


def test_packets_are_refused_on_a_serial_port_before_it_is_opened(cli):
    refused = cli("verify", "-n", 8, "COM999", "--packet-bytes", 4)
    assert refused.returncode == 2 and "a serial port has no tlast" in refused.stderr
