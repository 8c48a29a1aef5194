import io

import numpy as np
import pytest
from cocotb.types import LogicArray

from debruijn.model import (
    InputError,
    generate,
    generate_packets,
    generate_words,
    locate,
    locate_all,
    read_bits,
    verify,
    write_bits,
)
from debruijn.model.bitarrays import to_text

WIDTHS = [1, 2, 7, 8, 9, 16, 24, 32, 33, 63, 64, 65, 128, 1023, 1024]


def words_of(bits, width, bit_order="lsb"):
    text, step = to_text(bits), -1 if bit_order == "lsb" else 1
    return [int(text[at : at + width][::step], 2) for at in range(0, len(text), width)]


@pytest.mark.parametrize("bit_order", ["lsb", "msb"])
@pytest.mark.parametrize("width", WIDTHS)
def test_words_hold_the_bits_of_generate(width, bit_order):
    chosen = {"rule": "opposite", "start": 12345, "invert": True}
    words = generate_words(20, width, count=90, bit_order=bit_order, **chosen)
    assert list(words) == words_of(generate(20, count=90 * width, **chosen), width, bit_order)
    assert {type(word) for word in [*words, words[3], words[2:][0], words.max()]} == {int}


def test_words_have_the_smallest_type_that_holds_them():
    types = [generate_words(8, width).dtype for width in (1, 8, 9, 17, 33, 64, 65)]
    assert types == [np.uint8, np.uint8, np.uint16, np.uint32, np.uint64, np.uint64, object]


def test_the_default_count_is_the_fewest_words_that_hold_a_period():
    assert [len(generate_words(8, width)) for width in (1, 8, 24, 1024)] == [256, 32, 11, 1]
    assert len(generate_words(10, 8, linear=True)) == 130
    assert len(generate_words(9, 8, count=3, linear=True)) == 4
    assert len(generate_words(9, 8, count=0, linear=True)) == 0


@pytest.mark.parametrize("bit_order", ["lsb", "msb"])
def test_packets_take_every_length_in_turn_and_skip_nothing(bit_order):
    packets = generate_packets(12, (3, 6), count=10, start=77, bit_order=bit_order)
    assert [len(packet) for packet in packets] == [3, 4, 5, 6, 3, 4, 5, 6, 3, 4]
    assert {type(packet) for packet in packets} == {bytes}
    assert list(b"".join(packets)) == words_of(generate(12, start=77, count=8 * 43), 8, bit_order)


def test_the_default_packets_hold_a_period_and_every_length():
    assert [len(packet) for packet in generate_packets(8, 10)] == [10] * 4
    assert [len(packet) for packet in generate_packets(8, (7, 9))] == [7, 8, 9, 7, 8]
    assert [len(packet) for packet in generate_packets(4, (1, 40))] == list(range(1, 41))
    assert len(generate_packets(8, 8, linear=True)) == 5
    assert generate_packets(8, 8, count=0) == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: generate_words(8, 0), "width must be .* from 1 to 1024"),
        (lambda: generate_words(8, 1025), "width must be .* from 1 to 1024"),
        (lambda: generate_words(8, 8, count=-1), "count must be"),
        (lambda: generate_words(8, 8, bit_order="big"), "unknown bit order"),
        (lambda: generate_words(33, 8), "say how many"),
        (lambda: generate_words(8, 1024, count=1 << 24), "limited to 2\\^33 bits"),
        (lambda: generate_packets(8, (5, 4)), "shortest packet length first"),
        (lambda: generate_packets(8, 4, count=1.5), "count must be"),
        (lambda: generate_packets(8, 4, count=10**30), "limited to 2\\^33 bits"),
        (lambda: generate_packets(8, (1, 65535)), "give a smaller count"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def written(given, **options):
    write_bits(given, file := io.BytesIO(), **options)
    return file.getvalue()


@pytest.mark.parametrize("bit_order", ["lsb", "msb"])
@pytest.mark.parametrize("width", WIDTHS)
def test_words_are_verified_read_and_written_as_their_bits(width, bit_order):
    bits, layout = generate(20, start=5555, count=70 * width), {"bit_order": bit_order}
    words = generate_words(20, width, start=5555, count=70, **layout)
    plain_array = [np.asarray(words)] if width > 1 else []
    for given in (words, list(words), tuple(words), *plain_array):
        result = verify(given, 20, width=width, **layout)
        assert (result.clean, result.start, result.bits) == (True, 5555, len(bits))
        assert np.array_equal(read_bits(given, width=width, **layout), bits)
        for format, memory in (("bin", {}), ("memh", {"width": width})):
            expected = written(bits, format=format, **memory, **layout)
            assert written(given, format=format, width=width, **layout) == expected


@pytest.mark.parametrize("bit_order", ["lsb", "msb"])
@pytest.mark.parametrize("width", [12, 72])
def test_a_wrong_word_is_shown_as_the_test_bench_has_it(width, bit_order):
    words = generate_words(16, width, count=100, bit_order=bit_order)
    words[40] ^= 1 << 9
    result = verify(words, 16, width=width, bit_order=bit_order)
    [error] = result.error_details
    assert (error.transfer, result.lane_errors[9]) == (40, 1)
    assert (int(error.received, 16), int(error.expected, 16)) == (words[40], words[40] ^ 1 << 9)


def test_the_other_bit_order_of_words_is_named():
    words = generate_words(16, 24, count=200, bit_order="msb")
    assert "--bit-order msb" in verify(words, 16, width=24).cause


def test_zeros_in_the_last_word_are_no_padding():
    words = generate_words(16, 8, start=9000, count=100)
    words[-1] ^= 1 << words[-1].bit_length() - 1
    assert verify(words, 16, width=8, start=9000).bit_errors == 1


def test_bits_with_a_width_are_still_bits_but_generated_words_never_are():
    bits = generate(8)
    for given in (bits, bits.astype(int), bits > 0, bits.tolist()):
        assert verify(given, 8, width=8).bits == 256
    assert written(bits[:8], format="memh", width=8) == b"ff\n"
    zeros = generate_words(64, 8, seed="0" * 64, count=2)
    assert written(zeros, format="memh", width=8) == b"00\n00\n"
    assert written([1, 0], format="memh", width=8) == b"01\n00\n"


def test_a_simulator_s_values_are_words_unless_they_hold_x():
    values = [LogicArray(word, 16) for word in generate_words(12, 16)]
    assert verify(values, 12, width=16).clean
    values[7] = LogicArray("X" * 16)
    with pytest.raises(InputError, match="word 7 must be a whole number"):
        verify(values, 12, width=16)


@pytest.mark.parametrize("use", [lambda *given, width: verify(*given, 8, width=width), written])
@pytest.mark.parametrize(
    ("words", "width", "message"),
    [
        ([3, 256], 8, r"word 1 must be a whole number from 0 to 2\^8-1, not 256"),
        (np.array([3, 4096], dtype=np.uint16), 12, "word 1 .* not 4096"),
        ([3, 1 << 100], 100, "word 1"),
        ([3, -1], 64, "word 1 .* not -1"),
        (np.array([0, -1]), 64, "word 1 .* not -1"),
        ([3.0, 4.0], 8, "word 0 .* not 3.0"),
        ([1, 0.0], 8, "word 1"),
        (np.array([3.0, 4.0]), 8, "word 0 .* not 3.0"),
        (np.full((4, 4), 9), 8, "one-dimensional"),
        (generate_words(8, 8), None, "words need a width"),
    ],
)
def test_words_that_do_not_fit_are_refused(use, words, width, message):
    with pytest.raises(InputError, match=message):
        use(words, width=width)


@pytest.mark.parametrize("bit_order", ["lsb", "msb"])
def test_a_word_is_located_in_its_own_bit_order(bit_order):
    words = generate_words(16, 16, start=1234, count=2, bit_order=bit_order)
    assert locate(words[0], 16, bit_order=bit_order) == 1234
    assert locate_all(words, 16, bit_order=bit_order) == [1234, 1250]
    assert (locate(words[0], 16) == 1234) == (bit_order == "msb")


def test_an_iterator_of_words_can_be_written():
    file = io.BytesIO()
    write_bits(iter(generate_words(5, 16)), file, format="hex", width=16)
    assert file.getvalue().split() == [b"1fdc2c52"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: verify(iter(generate_words(8, 16)), 8, width=16), r"such as list\(words\)"),
        (lambda: verify(iter(generate_packets(8, 4)), 8, packet_bytes=4), "packets as a list"),
        (lambda: generate_packets(8, "1-20"), r"such as 64 or \(1, 20\), not '1-20'"),
        (lambda: generate_packets(8, range(1, 3)), r"such as 64 or \(1, 20\), not range"),
        (lambda: generate_words(64, 32), "with count="),
        (lambda: locate(5, 8, bit_order="big"), "lsb"),
    ],
)
def test_a_message_shows_the_form_that_python_takes(call, message):
    with pytest.raises(InputError, match=message):
        call()
