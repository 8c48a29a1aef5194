"""Where and when an error happened, and the words that were expected and received."""

import random

import numpy as np
import pytest

from debruijn.model import WrongBit, generate, verify
from debruijn.model.streams import reader, source
from support.captures import (
    BITS,
    BYTES,
    ORDER,
    clocked,
    dump_of,
    handshakes,
    ila_of,
    lines,
    session_members,
    words_of,
    zip_of,
)


def with_errors(bits, *places):
    bits = bits.copy()
    bits[list(places)] ^= 1
    return bits


@pytest.mark.parametrize("seed", range(6))
def test_each_error_of_a_dump_has_its_time_transfer_and_words(seed, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(source, "PIECE", rng.choice([700, 1 << 16]))
    width = [1, 5, 8, 12, 32, 96][seed]
    wrong = sorted(rng.sample(range(200, 1700), 14))
    sent, received = words_of(BITS, width), words_of(with_errors(BITS, *wrong), width)
    clocks = list(handshakes(received, rng))
    data, valid, ready = zip(*clocks, strict=True)
    capture = dump_of({"tb.tdata": (width, data), "tb.tvalid": (1, valid), "tb.tready": (1, ready)})
    taken = [at for at, (_, *handshake) in enumerate(clocks) if all(handshake)]
    details, digits = verify(capture, ORDER).error_details, -(-width // 4)
    assert [error.bit for error in details] == wrong[:10]
    for error in details:
        word = error.bit // width
        assert error.transfer == word
        assert error.time == float(f"{10 * taken[word] + 5}e-9")
        assert error.expected == f"{sent[word]:0{digits}x}"
        assert error.received == f"{received[word]:0{digits}x}"


def test_a_word_shows_all_its_errors_though_only_ten_are_listed():
    words = words_of(BITS, 32)
    received = [*words[:30], words[30] ^ 0xFFFF_0001, *words[31:]]
    details = verify(dump_of({"tb.data": (32, received)}), ORDER).error_details
    assert len(details) == 10
    assert {(each.expected, each.received) for each in details} == {
        (f"{words[30]:08x}", f"{received[30]:08x}")
    }


def test_null_bytes_count_as_transfers_but_not_as_bits():
    parts = [BYTES[at : at + 7][half] for at in range(0, 238, 7) for half in np.s_[:4, 4:]]
    words = [int.from_bytes(part, "little") for part in parts]
    words[21] ^= 0x100
    keeps = [2 ** len(part) - 1 for part in parts]
    [error] = verify(ila_of({"tdata": (32, words), "tkeep": (4, keeps)}), ORDER).error_details
    expected, received = f"{words[21] ^ 0x100:08x}", f"{words[21]:08x}"
    bit = 8 * (10 * 7 + 4) + 8
    assert error == WrongBit(bit=bit, transfer=21, line=24, expected=expected, received=received)


@pytest.mark.parametrize("bit_order", ["lsb", "msb"])
@pytest.mark.parametrize("settings", [{}, {"invert": True}, {"reverse": True}, {"swap": "bytes32"}])
def test_words_are_shown_as_the_file_has_them(settings, bit_order):
    bits = BITS[::-1] if "reverse" in settings else BITS ^ ("invert" in settings)
    bits = bits.reshape(-1, 4, 8)[:, ::-1].ravel() if "swap" in settings else bits
    data = bytearray(np.packbits(bits, bitorder="little" if bit_order == "lsb" else "big"))
    data[101] ^= 0x20
    [error] = verify(bytes(data), ORDER, bit_order=bit_order, **settings).error_details
    assert (error.transfer, error.time, error.line) == (101, None, None)
    assert (error.expected, error.received) == (f"{data[101] ^ 0x20:02x}", f"{data[101]:02x}")


@pytest.mark.parametrize("bit", [0, 3, 1919])
def test_an_error_at_either_end(bit):
    capture = dump_of({"tb.data": (8, words_of(with_errors(BITS, bit), 8))})
    [error] = verify(capture, ORDER).error_details
    assert (error.bit, int(error.expected, 16)) == (bit, BYTES[bit // 8])
    assert int(error.received, 16) == BYTES[bit // 8] ^ 1 << bit % 8


def test_slips_and_stretches_have_a_time():
    words = words_of(BITS, 8)
    result = verify(dump_of({"tb.data": (8, words[:100] + words[101:] + [0] * 40)}), ORDER)
    [slip], [stretch] = result.slip_details, result.unaligned
    assert (slip.lost, slip.bit // 8) == (8, 100)
    assert slip.time == 1005e-9
    assert stretch.time == pytest.approx((10 * (stretch.bit // 8) + 5) * 1e-9)


def test_a_table_gives_the_time_and_the_line():
    rows = enumerate(clocked(with_errors(BITS, 700).tolist()))
    text = lines("Time [us],data,clk\n", (f"{at / 2},{bit},{clock}" for at, (bit, clock) in rows))
    [error] = verify(text.encode(), ORDER).error_details
    assert (error.time, error.line) == (700.5e-6, 1403)


def test_a_line_with_no_clock_gives_the_middle_of_the_bit():
    samples = np.repeat(with_errors(BITS, 700), 4).tolist()
    session = zip_of(session_members({0: "D0"}, samples))
    [error] = verify(session, ORDER, bit_rate=1e6).error_details
    assert (error.bit, error.time, error.line) == (700, pytest.approx(700.5e-6), None)


def test_a_text_file_gives_the_line():
    words = words_of(with_errors(BITS, 700), 8)
    text = lines("// the received bytes\n", (f"{word:02x}" for word in words[:150] + words[151:]))
    result = verify(text.encode(), ORDER)
    [error], [slip] = result.error_details, result.slip_details
    assert (error.transfer, error.time, error.line) == (87, None, 89)
    assert (slip.time, slip.line) == (None, slip.bit // 8 + 2)


def test_a_pipe_is_kept_only_so_far(monkeypatch):
    monkeypatch.setattr(source, "PIECE", 4000)
    monkeypatch.setattr(reader, "KEPT_FOR_PLACES", 8000)
    bits = with_errors(generate(ORDER), 100, 16_000)
    capture = dump_of({"tb.data": (1, bits.tolist())})
    early, late = verify(iter([capture]), ORDER).error_details
    assert (early.time, late) == (1005e-9, WrongBit(bit=16_000))


def test_a_reversed_stream_that_is_judged_in_part_has_its_errors_in_the_right_words():
    bits = generate(20, count=1 << 21)
    bits[5000] ^= 1
    data = np.packbits(bits[::-1], bitorder="little").tobytes()
    [error] = verify(data, 20, reverse=True, from_lock=True, count=10_000).error_details
    assert error.transfer == (len(bits) - 1 - 5000) // 8
