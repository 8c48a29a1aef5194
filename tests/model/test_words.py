import numpy as np
import pytest

from debruijn.model import InputError, generate, generate_packets, generate_words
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
