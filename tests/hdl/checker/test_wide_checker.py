"""The wide checker, simulated on many streams at once. Outputs have a row for each clock."""

from functools import cache

import numpy as np
import pytest

from debruijn.hdl.checker.lock import ERRORS_TO_UNLOCK, bits_to_forgive, bits_to_lock
from debruijn.hdl.checker.wide import WideChecker
from debruijn.hdl.checker.wide_search import NecklaceReader
from debruijn.model import InputError, generate, locate
from debruijn.model.parameters import CONCATENATION_RULES
from support.lanes import Lanes
from support.mutation import break_method
from support.pairs import families_at_low_orders
from support.tools import long, sweep
from support.windows import hard_windows

OUTPUTS = ("locked", "lost_lock", "error", "error_mask", "bit_count", "error_count", "saturated")


class Link:
    def __init__(self, order, rule, width, counter_width=16):
        self.order, self.rule, self.width = order, rule, width
        self.checker = WideChecker(order, rule, width, counter_width)
        self.gates = Lanes(self.checker)

    def bits(self, starts, words):
        """Return `words` words of the sequence from each start, as one row of bits each."""
        order, count = self.order, words * self.width
        if order <= 16:
            period = generate(order, rule=self.rule)
            return period[(np.array(starts)[:, None] + np.arange(count)) % 2**order]
        return np.array([generate(order, rule=self.rule, start=s, count=count) for s in starts])

    def words(self, bits):
        kind = np.uint64 if self.width < 64 else object
        places = np.arange(self.width).astype(kind)
        return (bits.reshape(len(bits), -1, self.width).astype(kind) << places).sum(axis=2).T

    def run(self, bits, idle=0.0, outputs=OUTPUTS, **controls):
        """Return the outputs, and the clock at which each word is sent. Idle clocks carry noise."""
        words, chance = self.words(bits), np.random.default_rng(self.order)
        taken = np.cumsum(chance.geometric(1 - idle, words.shape), axis=0) - 1
        shape = (taken.max() + self.checker.count_latency + 2, len(bits))
        data = chance.integers(0, 2 ** min(self.width, 63), shape).astype(words.dtype)
        valid = np.zeros(shape, dtype=np.uint8)
        np.put_along_axis(data, taken, words, axis=0)
        np.put_along_axis(valid, taken, 1, axis=0)
        controls = {name: level(np.arange(shape[0]))[:, None] for name, level in controls.items()}
        inputs = {"stream__payload": data, "stream__valid": valid, **controls}
        traces = self.gates.run(*shape, outputs, **inputs)
        return dict(zip(outputs, traces, strict=True)), taken

    def hard_starts(self, count):
        """Return starts at each bit offset, around the period's end, and before rare windows."""
        order, period = self.order, 2**self.order
        near_wrap = np.linspace(-order * order - 3 * self.width, 30 * order, count, dtype=int)
        hard = [locate(w, rule=self.rule) for w in hard_windows(order, self.rule, count // 4)]
        before = [position - 7 * index % (3 * order) for index, position in enumerate(hard)]
        return [int(start) % period for start in (*range(self.width), *near_wrap, *before)]


link_for = cache(Link)


def check_locks(link, starts, idle=0.0):
    # Run well past the lock, to reach the second copies that the search had to mark as waiting.
    words = link.checker.words_to_lock + 150
    out, _ = link.run(link.bits(starts, words), idle, ("lost_lock", "error", "bit_count"))
    assert not out["lost_lock"].any()
    assert not out["error"].any()
    assert out["bit_count"][-1].min() >= 150 * link.width


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("order", "rule", "width"),
    [
        (7, "lc2", 20),
        (11, "opposite", 11),
        long(2, "same", 2),
        long(7, "lc2", 3),
        long(11, "lc2", 20),
        long(11, "opposite", 32),
        long(12, "same", 13),
        long(13, "same", 6),
        long(12, "lc", 5),
        *(
            long(order, rule, width)
            for rule in CONCATENATION_RULES
            for order, width in ((3, 2), (10, 10), (11, 2), (12, 12), (13, 13))
        ),
        long(14, "same", 7),
        sweep(15, "opposite", 14),
    ],
)
def test_it_locks_from_every_start(order, rule, width):
    check_locks(link_for(order, rule, width), range(2**order), idle=0.2 * (order % 2))


@pytest.mark.parametrize(
    ("order", "rule", "width"),
    [
        long(11, "same", 16),
        long(12, "opposite", 24),
        long(12, "lc", 14),
        long(13, "lc2", 24),
    ],
)
def test_it_takes_up_a_family_at_every_start(order, rule, width):
    with families_at_low_orders():
        check_locks(Link(order, rule, width), range(2**order))


@pytest.mark.long
@pytest.mark.parametrize(
    ("order", "rule", "width"),
    [
        sweep(23, "same", 64),
        (24, "lc2", 32),
        sweep(31, "lc", 80),
        sweep(32, "same", 64),
        sweep(32, "opposite", 64),
        sweep(32, "opposite", 66),
    ],
)
def test_it_locks_on_words_wider_than_the_order(order, rule, width):
    link = Link(order, rule, width)
    check_locks(link, link.hard_starts(100))


@pytest.mark.long
@pytest.mark.sampled
@pytest.mark.parametrize(
    ("order", "rule", "width"),
    [
        *((order, rule, order - 16) for order in (18, 25) for rule in CONCATENATION_RULES),
        *((order, rule, 32) for order in (31, 32) for rule in ("same", "opposite")),
        (32, "lc", 16),
        sweep(33, "lc2", 32),
        sweep(64, "opposite", 8),
        sweep(64, "opposite", 64),
    ],
)
def test_it_locks_from_every_offset_at_the_wrap_and_in_odd_blocks(order, rule, width):
    link = Link(order, rule, width)
    check_locks(link, link.hard_starts(600))


@pytest.mark.long
@pytest.mark.parametrize(
    ("order", "rule", "width"),
    [(128, "same", 2), sweep(128, "same", 16), sweep(256, "opposite", 2)],
)
def test_it_locks_at_high_orders(order, rule, width):
    link = Link(order, rule, width)
    check_locks(link, link.hard_starts(40))


@pytest.mark.parametrize(
    ("order", "width"),
    [(11, 2), (16, 20), (23, 64), long(31, 32), long(64, 2), long(61, 80), long(128, 2)],
)
def test_it_locks_within_2048_words(order, width):
    checker = WideChecker(order, "same", width, 48)
    assert checker.words_to_lock + checker.error_latency <= 2048


@pytest.mark.long
def test_it_locks_in_time_after_three_failed_searches():
    check_locks(Link(32, "opposite", 40), range(-4990, -4960))


@pytest.mark.long
def test_a_wrong_mask_of_waiting_children_is_noticed(monkeypatch):
    break_method(monkeypatch, NecklaceReader, "_note_copies", " & ~self._special & ", " & ")
    with pytest.raises(AssertionError):
        check_locks(Link(11, "opposite", 4), range(2**11))


LARGE_LINKS = [(23, "same", 40), (31, "same", 32), (32, "opposite", 32), (32, "same", 16)]


def links(large):
    """Parametrise a test with the small links and `large`. Other large links run only in `sweep`.

    Each test below picks its own large link, so that CI covers all of them between its tests.
    """
    small = [(7, "lc2", 10), (11, "opposite", 11), long((7, "lc2", 3)), long((11, "lc", 20))]
    others = (sweep(pair) for pair in LARGE_LINKS if pair != large)
    return pytest.mark.parametrize("pair", [*small, long(large), *others], ids=str)


def every_offset(link, words):
    """Return error-free streams at each bit offset, and an index from which all bits count."""
    starts = [(2**link.order // 3 + offset) for offset in range(2 * link.width)]
    settled = link.checker.words_to_lock
    return link.bits(starts, settled + words), settled * link.width


@links(LARGE_LINKS[3])
def test_each_wrong_bit_shows_once_in_its_place(pair):
    link = link_for(*pair)
    bits, settled = every_offset(link, 200)
    flips = np.zeros_like(bits)
    # Each burst is one error short of unlocking, with just enough correct bits to forgive it.
    stride = ERRORS_TO_UNLOCK - 1 + bits_to_forgive(link.order)
    for lane, row in enumerate(flips):
        for start in range(settled + lane, len(row), stride + lane % 2):
            row[start : start + ERRORS_TO_UNLOCK - 1 - 14 * (lane % 4 == 3)] = 1
    out, taken = link.run(bits ^ flips, idle=0.3)

    expected = np.zeros(out["error_mask"].shape, dtype=np.uint64)
    np.put_along_axis(expected, taken + link.checker.error_latency, link.words(flips), axis=0)
    assert (out["error_mask"] == expected).all()
    assert (out["error"] == (expected != 0)).all()
    assert (out["error_count"][1:] == np.bitwise_count(expected).cumsum(axis=0)[:-1]).all()
    assert not out["lost_lock"].any()


@links(LARGE_LINKS[2])
def test_16_errors_a_bit_too_close_unlock_it(pair):
    link = link_for(*pair)
    spacing = bits_to_forgive(link.order)
    bits, settled = every_offset(link, 17 * spacing // link.width + link.checker.words_to_relock)
    for lane, row in enumerate(bits):
        row[settled + lane :: spacing][:ERRORS_TO_UNLOCK] ^= 1
    out, _ = link.run(bits)
    assert out["lost_lock"][-1].all()
    assert out["locked"][-1].all()
    assert (out["error_count"][-1] == ERRORS_TO_UNLOCK).all()


@pytest.mark.sampled
@links(LARGE_LINKS[1])
@pytest.mark.parametrize("fault", ["lost bits", long("extra bits"), long("burst")])
def test_it_locks_again(pair, fault):
    link = link_for(*pair)
    bits, settled = every_offset(link, 24 + 100 // link.width + link.checker.words_to_relock)
    for lane, row in enumerate(bits):
        at, size = settled + lane, lane + 1
        if fault == "burst":
            row[at : at + 16 + lane] ^= 1
        else:
            row[at:] = np.roll(row, size if fault == "extra bits" else -size)[at:]
    out, _ = link.run(bits[:, : -2 * link.width], idle=0.1)
    assert out["lost_lock"][-1].all()
    assert out["locked"][-1].all()
    assert out["error_count"][-1].min() >= ERRORS_TO_UNLOCK
    assert out["error_count"][-1].max() < ERRORS_TO_UNLOCK + link.width


@links(LARGE_LINKS[0])
def test_it_never_locks_on_a_stuck_looping_or_random_line(pair):
    link = link_for(*pair)
    count, chance = 3 * link.checker.words_to_relock * link.width, np.random.default_rng(0)
    pieces = link.bits(link.hard_starts(40), bits_to_lock(link.order))
    loops = [piece[: 1 + 7 * index % (3 * link.order)] for index, piece in enumerate(pieces)]
    lines = [[0], [1], [0, 1], [0, 0, 1, 1], chance.integers(0, 2, count), *loops]
    out, _ = link.run(np.array([np.resize(line, count) for line in lines]))
    assert not out["locked"].any()
    assert not out["bit_count"].any()


@links(LARGE_LINKS[3])
def test_a_reset_of_one_clock_forgets_what_the_memories_hold(pair):
    link = link_for(*pair)
    words = link.checker.words_to_lock + link.checker.error_latency + 20
    first, second = link.bits(range(64), words), link.bits(range(37, 101), words)
    out, _ = link.run(np.hstack([first, second]), rst=lambda clock: clock == words - 1)
    alone, _ = link.run(second)
    assert out["locked"][words - 1].all()
    for name in OUTPUTS:
        assert (out[name][words:] == alone[name]).all()


def test_invert_freeze_clear_and_saturation():
    link = Link(5, "same", 4, counter_width=6)
    bits, _ = every_offset(link, 100)
    thaws, clears = link.checker.words_to_lock + 30, link.checker.words_to_lock + 80
    out, _ = link.run(
        1 - bits,
        invert=np.ones_like,
        freeze=lambda clock: clock < thaws,
        clear=lambda clock: clock == clears,
    )
    counts = out["bit_count"][:, 0].tolist()
    assert counts[thaws : thaws + 18] == [*range(0, 64, 4), 63, 63]
    assert out["saturated"][clears].all()
    assert counts[clears + 1 : clears + 3] == [0, 4]


def test_a_pair_that_cannot_be_gapless_is_refused():
    with pytest.raises(InputError, match="order from 27 to 256"):
        WideChecker(24, "same", 80, 48)
