"""No corrupt, lost or extra byte on the serial line turns a bad link into a pass or a hang.

The bad link has a single error, which is the easiest to lose. A hang fails in the fake clock.
"""

import itertools
import random
from collections import Counter

import pytest

from debruijn.boards import LinkTest
from debruijn.boards.link_test.bert import BertInstrument
from debruijn.boards.link_test.loopback import LoopbackInstrument
from debruijn.model import ToolError
from support.fake_link import BridgePort, Clock, FakeBert, FakeLoopback, during
from support.tools import long, sweep

INSTRUMENTS = {"bert": BertInstrument, "loopback": LoopbackInstrument}
SNAPSHOT = bytes.fromhex("01 01 00000002 00000004")


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


def run(clock, design, damage=None, *, error_after=None):
    """The verdict of a short test, and its port. An error comes `error_after` seconds into it."""
    clock.restart()
    if design == "bert":
        port = BridgePort(link := FakeBert(clock), damage)
    else:
        port = (link := FakeLoopback(clock, damage, lost=1, errors=7)).port
    begin = INSTRUMENTS[design].begin_measurement

    def begin_and_hit(instrument):
        origin = begin(instrument)
        if error_after is not None:
            clock.after(error_after, link.hit)
        return origin

    with clock.monkeypatch.context() as patch:
        patch.setattr(INSTRUMENTS[design], "begin_measurement", begin_and_hit)
        try:
            report = port.test(seconds=0.3 if design == "bert" else 2)
        except ToolError:
            return "unjudged", port
    return "passed" if report.passed else "failed" if report.understood else "unjudged", port


def once(direction, index, change):
    def damage(way, at, byte):
        return bytes(change(byte) if (way, at) == (direction, index) else [byte])

    return damage


def damages(traffic, stride, seed):
    """Corrupt, drop and insert a byte at every `stride`-th place in each direction."""
    rng = random.Random(seed)
    for direction, data in traffic.items():
        for index in range(rng.randrange(stride), len(data), stride):
            # Flipping a low bit is what turns one command, or one digit, into another.
            flip, extra = rng.choice([1, 1, 2, 3, 4, 6, rng.randrange(1, 256)]), rng.randrange(8)
            yield once(direction, index, lambda byte, flip=flip: [byte ^ flip])
            yield once(direction, index, lambda byte: [])
            yield once(direction, index, lambda byte, extra=extra: [extra, byte])


@pytest.mark.parametrize("stride", [53, long(13), sweep(1)])
@pytest.mark.parametrize("design", ["bert", "loopback"])
def test_no_damaged_byte_passes_a_bad_link(design, stride, clock):
    verdict, port = run(clock, design, error_after=0.1)
    verdicts = Counter(
        run(clock, design, damage, error_after=0.1)[0]
        for damage in damages(port.traffic, stride, 1)
    )
    print(verdicts)
    assert (verdict, verdicts["passed"]) == ("failed", 0)
    assert verdicts["failed"] > 0.95 * verdicts.total()


@pytest.mark.parametrize("stride", [151, sweep(1)])
@pytest.mark.parametrize("design", ["bert", "loopback"])
def test_a_good_link_nearly_always_survives_a_damaged_byte(design, stride, clock):
    verdict, port = run(clock, design)
    verdicts = Counter(run(clock, design, damage)[0] for damage in damages(port.traffic, stride, 2))
    print(verdicts)
    assert verdict == "passed"
    assert verdicts["passed"] > 0.95 * verdicts.total()


@pytest.mark.parametrize("error_after", [0.1, 0.3])
def test_no_snapshot_that_becomes_another_command_passes_a_bad_link(error_after, clock):
    requests = run(clock, "bert", error_after=error_after)[1].traffic["to"]
    ends = [at + 9 for at in range(len(requests)) if requests.startswith(SNAPSHOT, at)]
    changes = [lambda byte, word=word: [word] for word in range(8)]
    changes += [lambda byte, word=word: [word, byte] for word in range(8)]
    verdicts = Counter(
        run(clock, "bert", once("to", end, change), error_after=error_after)[0]
        for end in ends
        for change in changes
    )
    assert set(verdicts) == {"failed", "unjudged"}


@pytest.mark.parametrize("error_after", [0.1, 1.5, 2.5])
def test_no_wrong_digit_of_the_error_count_passes_a_bad_link(error_after, clock):
    text = run(clock, "loopback", error_after=error_after)[1].traffic["from"]
    last_digits = [at - 1 for at in range(len(text)) if text.startswith(b" inverted", at)]
    verdicts = {
        run(clock, "loopback", once("from", at, lambda _, d=digit: [d]), error_after=error_after)[0]
        for at in last_digits
        for digit in b"0789a"
    }
    assert verdicts == {"failed"}


@pytest.mark.parametrize("design", ["bert", "loopback"])
@pytest.mark.parametrize("share", [0.003, 0.03, 0.3])
def test_steady_noise_never_passes_a_bad_link(design, share, clock):
    rng = random.Random(3)

    def damage(direction, index, byte):
        if rng.random() > share:
            return bytes([byte])
        return bytes(rng.choice([[], [byte ^ 1 << rng.randrange(8)], [rng.randrange(256), byte]]))

    assert "passed" not in {run(clock, design, damage, error_after=0.1)[0] for _ in range(10)}


@pytest.mark.parametrize("nth", range(16))
def test_a_wrong_read_or_a_lost_write_does_not_change_the_result(nth, clock):
    bert, reads, writes = FakeBert(clock), itertools.count(), itertools.count()

    def read(address):
        return bert.read(address) + (address == 0x18 and next(reads) == nth)

    def write(address, value):
        if next(writes) != nth:
            bert.write(address, value)

    report = LinkTest(read, write).run()
    assert (report.passed, report.errors) == (True, 0)
    assert report.corrupt_messages > 0


@pytest.mark.parametrize("offset", range(len(SNAPSHOT)))
def test_a_lost_byte_does_not_turn_a_snapshot_into_a_clear(offset, clock):
    last = run(clock, "bert")[1].traffic["to"].rindex(SNAPSHOT)
    assert run(clock, "bert", once("to", last + offset, lambda byte: []))[0] == "passed"


@pytest.mark.parametrize("control", [0, 3])
def test_a_stray_write_of_control_is_noticed(control, clock):
    bert = FakeBert(clock)
    report = during(bert.test, lambda: bert.write(0x04, control))
    assert (report.passed, report.understood) == (False, False)
    assert "a corrupt request" in report.ended


@pytest.mark.parametrize("pause", [0.01, 0.019, 0.05, 0.059, 0.1, 0.7, 1.1])
def test_a_stray_clear_is_noticed_although_the_link_paused_at_the_real_one(pause, clock):
    bert, clears, strays = FakeBert(clock), [], []

    def write(address, value):
        is_measuring = bool(clears) and clock.now > clears[-1] + 0.25 and bert.rate
        if address == 0x08 and value == 2:
            if not clears:
                bert.set(rate=0)
                clock.after(pause, lambda: bert.set(rate=1e6))
            clears.append(clock.now)
        elif address == 0x08 and is_measuring and bert.snapshot[0x10] and not strays:
            bert.hit()
            strays.append(value := 2)
        bert.write(address, value)

    report = LinkTest(bert.read, write).run(seconds=3)
    assert strays and (report.passed, report.understood) == (False, False)


def test_two_corrupt_lines_in_a_row_do_not_fail_a_good_link(clock):
    link = FakeLoopback(clock, None)

    def corrupt_two_lines():
        link.set(errors=256)
        clock.after(2 * link.interval, lambda: link.set(errors=0))

    report = during(link.test, corrupt_two_lines, seconds=20)
    assert (report.passed, report.understood) == (False, False)
    assert "a corrupt line" in report.ended


def test_a_stray_clear_is_noticed_although_one_word_restores_the_count(clock):
    bert, snapshots = FakeBert(clock, width=32), []

    def write(address, value):
        if (address, value) == (0x08, 2):
            bert.write(address, value)
            bert.set(rate=0, bits=32)
            snapshots.append(0)
        elif address == 0x08 and snapshots:
            snapshots.append(len(snapshots))
            if snapshots[-1] != 2:  # The second request goes astray, and one word arrives.
                bert.write(address, value)
                bert.data = snapshots[-1] in (1, 3)
        else:
            bert.write(address, value)

    assert "may have cleared" in LinkTest(bert.read, write).run().ended
