"""The packed comparison must never change a report. Each stream is verified with and without it."""

import io
import json
from itertools import count as counting
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

from debruijn.cli.verdicts import as_json
from debruijn.model import RULES, generate, verify
from debruijn.model.bitarrays import PackedPeriod, numpy_bit_order, to_text
from debruijn.model.streams import source
from debruijn.model.verification import judge, reference, tuning
from debruijn.model.verification.align.aligner import Aligner
from debruijn.model.verification.align.packed import PackedComparison
from debruijn.model.verification.clues import SISTERS, SisterRuleCheck
from debruijn.model.verification.counters import StreamCounters
from debruijn.model.verification.interpretation import SWAPS, ReceivedBits
from debruijn.model.verification.judge import Stoppable
from debruijn.model.verification.reference import Reference
from debruijn.model.verification.wording import as_text, explanations
from support.channel import noise, packed

# Pieces are passed over only this long after a flaw. The real length would make the streams slow.
SHORT_EXCERPT = 1 << 13


def with_wrong_bit(bits, at, chance):
    bits[at] ^= 1
    return bits


def with_burst(bits, at, chance):
    burst = bits[at : at + chance.integers(2, 1500)]
    burst ^= noise(len(burst), at)
    return bits


def with_inversion(bits, at, chance):
    bits[at : at + chance.choice([8, 300, 20_000])] ^= 1
    return bits


def with_idle_line(bits, at, chance):
    bits[at : at + chance.choice([40, 5000])] = chance.integers(2)
    return bits


def with_stuck_lane(bits, at, chance):
    bits[at : at + 6000 : 8] = 0
    return bits


def with_lost_bits(bits, at, chance):
    return np.delete(bits, slice(at, at + chance.choice([1, 3, 8, 64, 5000])))


def with_gained_bits(bits, at, chance):
    return np.insert(bits, at, noise(chance.choice([1, 8, 21]), at))


FAULTS = (
    *[with_wrong_bit] * 5,
    with_burst,
    with_inversion,
    with_idle_line,
    with_stuck_lane,
    with_lost_bits,
    with_gained_bits,
)


class Trial(NamedTuple):
    """A stream of raw bytes, the pieces in which it arrives, and how it is to be verified."""

    data: bytes
    order: int
    options: dict
    piece: int
    cuts: list | None = None  # where a pipe's pieces end, or None for a file
    stop_after: int | None = None  # the bits after which the reading is interrupted


def random_options(chance, order, sent, start):
    def sometimes(value, share=0.25):
        return value if chance.random() < share else None

    beginnings = [{"start": start}, {"seed": to_text(sent[:order])}, {"from_lock": True}, {}, {}]
    options = {
        "invert": sometimes(True, 0.5),
        "bit_order": sometimes("msb", 0.5),
        "count": sometimes(int(len(sent) * chance.uniform(0.8, 1.05))),
        "width": sometimes(int(chance.choice([5, 32, 1000]))),
        # The bytes of the smallest orders are printable, and would be taken for text.
        "format": sometimes("bin", 1 if order < 8 else 0.5),
    }
    given = {name: value for name, value in options.items() if value is not None}
    return given | beginnings[chance.integers(len(beginnings))]


def random_trial(seed, order, rule):
    """A stream with a few faults, most of them beside the edge of a piece or of the lookback."""
    chance, period = np.random.default_rng([seed, order]), 1 << order
    piece = int(chance.choice([512, 1001, 4096] if order < 17 else [9999, source.PIECE]))
    # Passing begins once a period has been left behind by more than the reach of a slip.
    lead_in = period + 2 * tuning.SLIP_REACH + 40 * piece
    start, length = int(chance.integers(period)), 4 * lead_in + int(chance.integers(64))
    sent_rule = SISTERS.get(rule, rule) if chance.random() < 0.05 else rule
    bits = generate(order, rule=sent_rule, start=start, count=length)
    options = random_options(chance, order, bits, start) | {"rule": rule}
    sizes = chance.choice([piece] * 8 + [piece // 2, 1, 57], length // piece)
    cuts = np.cumsum(sizes).tolist() if chance.random() < 0.5 else None
    edges = 8 * np.array(cuts or range(piece, length // 8, piece))
    edges = edges[(lead_in < edges) & (edges < length - 20_000)]
    lookback = tuning.LOOKBACK * max(order, tuning.SHORTEST_VOTE)
    offsets = [0, 7, 8, -1, -8, -9, -lookback - 8, -lookback - 9, -lookback + 50, 2345]
    places = [int(chance.choice(edges) + chance.choice(offsets)) for _ in range(chance.integers(4))]
    places += [end for end in (3, length - 9, length - 1) if chance.random() < 0.15]
    for at in sorted(places, reverse=True):
        bits = FAULTS[chance.integers(len(FAULTS))](bits, at, chance)
    bits ^= options.get("invert", False)
    data = packed(bits, numpy_bit_order(options.get("bit_order", "lsb")))
    stop_after = int(chance.integers(lead_in, length)) if chance.random() < 0.15 else None
    return Trial(data, order, options, piece, cuts, stop_after)


def observed(trial):
    """Return what a user can see, and what the verifier keeps for its later decisions."""
    file, events, kept = io.BytesIO(trial.data), [], []
    sizes = np.diff([0, *(trial.cuts or ()), len(trial.data)]).clip(0).tolist()
    stream = Stoppable(map(file.read, sizes) if trial.cuts else file)

    def watch(so_far):
        events.append(so_far)
        stream.stopped = trial.stop_after is not None and so_far.bits > trial.stop_after

    def step(aligner, real_step=Aligner.step):
        kept.append((aligner._error_rate, aligner._budget.left, aligner._fast_path_length))
        return real_step(aligner)

    def diagnose(case, real_diagnose=judge.diagnose):
        excerpt, sister = case.counters.excerpt, case.counters.sister
        kept.append((excerpt.at, excerpt.received.tobytes() if excerpt.at else None))
        kept.append((sister.rule, [*sister._errors.values()], case.counters.longest_confirmed))
        return real_diagnose(case)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Aligner, "step", step)
        patch.setattr(judge, "diagnose", diagnose)
        patch.setattr(source, "PIECE", trial.piece)
        # Each look at this clock takes a second, so that every step is watched.
        patch.setattr(judge, "time", SimpleNamespace(monotonic=counting().__next__))
        result = verify(stream, trial.order, progress=events.append, watch=watch, **trial.options)
    report = json.loads(as_json(result))
    return (report, as_text(result), list(explanations(result)), file.tell(), events), kept


def compared(trial):
    """Require the same of both ways. Return the report, and the share that was passed over."""
    passed, pass_over = [], PackedComparison.pass_over

    def spy(*arguments):
        passed.append(pass_over(*arguments))
        return passed[-1]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PackedComparison, "pass_over", spy)
        visible, kept = observed(trial)
        patch.setattr(PackedComparison, "pass_over", lambda *_: 0)
        assert observed(trial) == (visible, kept)
        # With no period in memory either, every bit is generated. That costs the budget more.
        patch.setattr(reference, "MAX_PACKED_ORDER", 0)
        assert observed(trial)[0] == visible
    return visible[0], sum(passed) / (8 * len(trial.data))


@pytest.fixture
def short_excerpt(monkeypatch):
    monkeypatch.setattr(tuning, "DIAGNOSED_BITS", SHORT_EXCERPT)


@pytest.mark.parametrize(
    ("seeds", "orders"),
    [
        (range(12), (2, 3, 6, 9, 12, 15)),
        pytest.param(range(12, 52), (2, 4, 5, 7, 8, 11, 13, 16, 17, 18), marks=pytest.mark.long),
        pytest.param(range(52, 1000), range(2, 21), marks=pytest.mark.sweep),
    ],
    ids=["few", "more", "many"],
)
def test_the_report_on_a_faulty_link_is_the_same(seeds, orders, short_excerpt):
    shares = [
        compared(random_trial(seed, orders[seed // 2 % len(orders)], RULES[seed % 7 % 6]))[1]
        for seed in seeds
    ]
    assert np.median(shares) > 0.3


def clean_trial(order, rule, length, piece=513, **options):
    data = packed(generate(order, rule=rule, seed=("011" * order)[:order], count=length))
    return Trial(data, order, {"rule": rule, "format": "bin", **options}, piece)


def with_bits_inverted(trial, places):
    data = bytearray(trial.data)
    for at in places:
        data[at // 8] ^= 1 << at % 8
    return trial._replace(data=bytes(data))


@pytest.mark.parametrize(
    ("order", "rule"),
    [
        (14, "lc"),
        pytest.param(19, "rl2", marks=pytest.mark.long),
        pytest.param(26, "opposite", marks=pytest.mark.long),
        *(pytest.param(26, rule, marks=pytest.mark.sweep) for rule in ("same", "rl", "rl2")),
    ],
)
def test_passing_resumes_after_a_wrong_bit_with_the_real_sizes(order, rule):
    length = max(4 << order, 1 << 24)
    places = [length // 3, length - 1000]
    trial = with_bits_inverted(clean_trial(order, rule, length, source.PIECE), places)
    report, share = compared(trial)
    assert (report["first_errors"], report["bits"]) == (places, length)
    assert share > 0.45


def check_wrong_bits_at_every_edge():
    """Put a wrong bit at each place where one part of the verifier hands over to another."""
    trial = clean_trial(6, "rl", 600_000, width=1000)
    piece = 8 * trial.piece
    lookback = tuning.LOOKBACK * tuning.SHORTEST_VOTE
    offsets = (0, -1, -8, -9, -lookback - 8, -lookback - 9)
    places = [(20 + 10 * step) * piece + offset for step, offset in enumerate(offsets)]
    # These lie in the word that is held back, about when passing could resume after another error.
    for gap in (2, 3, 4):
        first = (70 + 10 * gap) * piece
        places += [first + 100, first + gap * piece - 1]
    report, share = compared(with_bits_inverted(trial, places))
    assert report["bit_errors"] == len(places)
    assert share > 0.4


def test_no_wrong_bit_hides_at_the_edge_of_a_piece(short_excerpt):
    check_wrong_bits_at_every_edge()


@pytest.mark.long
def test_what_the_first_period_missed_is_covered_in_the_second(short_excerpt):
    bits = generate(17, rule="rl", count=5 << 17)
    bits[100_000:103_000] = noise(3000)
    report, share = compared(Trial(packed(bits), 17, {"rule": "rl"}, 513))
    assert (report["coverage"], report["unaligned_bits"] > 0) == (1, True)
    assert share > 0.4


def test_the_sister_rule_is_followed_until_it_is_ruled_out(short_excerpt):
    report, share = compared(with_bits_inverted(clean_trial(16, "same", 1 << 19), [150_000]))
    assert report["bit_errors"] == 1
    assert share > 0.4


def ignoring_the_last_byte(holds):
    return lambda self, data, index: holds(self, data[:-1], index)


@pytest.mark.parametrize(
    ("owner", "name", "broken"),
    [
        (PackedPeriod, "holds", ignoring_the_last_byte),
        (StreamCounters, "renew_latest_bits", lambda _: lambda *_: None),
        (ReceivedBits, "replace_waiting", lambda _: lambda *_: None),
    ],
)
def test_a_broken_comparison_is_caught(owner, name, broken, short_excerpt, monkeypatch):
    monkeypatch.setattr(owner, name, broken(getattr(owner, name)))
    with pytest.raises(AssertionError):
        check_wrong_bits_at_every_edge()


@pytest.mark.parametrize("option", [{"reverse": True}, {"swap": "bytes32"}])
def test_a_rearranged_stream_is_not_passed_over(option, short_excerpt):
    bits = generate(5, count=1 << 17)
    bits = bits[::-1] if "reverse" in option else SWAPS["bytes32"].undone(bits)
    report, share = compared(Trial(packed(bits), 5, {"format": "bin", **option}, 512))
    assert (report["clean"], share) == (True, 0)


@pytest.mark.parametrize("rule", SISTERS)
def test_a_sister_rule_is_checked_only_where_it_differs(rule):
    for order in range(2, 10):
        differs = not np.array_equal(*(generate(order, rule=r) for r in (rule, SISTERS[rule])))
        assert bool(SisterRuleCheck(Reference.of(order, rule)).rule) == differs


@pytest.mark.parametrize("order", [2, 3, 9])
def test_a_packed_period_gives_any_part_of_the_stream(order):
    period, chance = PackedPeriod(1 << order, "msb"), np.random.default_rng(order)
    bits = generate(order, count=5000)
    # The second part leaves a gap, and the later ones overlap.
    period.record(0, bits[:3])
    for at in range(13, 600, 5):
        period.record(at, bits[at : at + 7])
    assert period.is_whole
    for low, length in chance.integers(0, 2500, (50, 2)).tolist():
        assert np.array_equal(period.between(low - 4096, low - 4096 + length), bits[low:][:length])
