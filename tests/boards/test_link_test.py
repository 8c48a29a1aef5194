"""The steps, verdicts and reports of a link test, against the stand-ins of `support.fake_link`."""

import csv
import json
import signal
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from debruijn.boards import LinkTest
from debruijn.boards.link_test.goal import is_ruled_out, is_shown
from debruijn.boards.link_test.report import bit_rate_text
from debruijn.model import InputError, ToolError
from debruijn.model.verification.report import most_errors_expected
from support.fake_link import BridgePort, Clock, FakeBert, FakeLoopback, FakePort, during
from support.tools import assert_refused

both_designs = pytest.mark.parametrize("design", [FakeBert, FakeLoopback])
interrupt = partial(signal.raise_signal, signal.SIGINT)


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


# A good link


@both_designs
@pytest.mark.parametrize(("rate", "order"), [(2e3, 14), (1e6, 8), (1e10, 36)])
def test_the_default_is_a_whole_period_and_at_least_a_second(design, rate, order, clock):
    link = design(clock, rate=rate, order=order, errors=5)
    report = link.test()
    assert (report.passed, report.injected, report.errors, report.coverage) == (True, True, 0, 1)
    assert 0 <= report.seconds - max(1, 2**order / rate) < (3 if design is FakeLoopback else 0.4)
    assert report.bit_rate == pytest.approx(rate, rel=0.02)
    assert (link.injections, report.corrupt_messages) == (1, 0)


def test_the_text_of_a_report(clock):
    bert = FakeBert(clock, order=24, width=8, error_lanes=0b1010)
    report = during(bert.test, lambda: bert.lose_lock(slip=-2), seconds=2)
    assert str(report).splitlines() == [
        "design:     BERT, order 24, rule same, 8 bits wide",
        "self-test:  an error was injected, and the error count rose, before the measurement",
        "time:       2.2 s at 1 Mbit/s",
        f"bits:       {report.bits}",
        "bit errors: 16",
        "by lane:    errors in lanes 1, 3",
        "BER:        7.37e-06 (below 1.12e-05 with 95% confidence)",
        "slips:      1 (2 bits gained)",
        "lock:       lost 1 time",
        "coverage:   10.7% of the period; it would have covered order 20 whole",
        "polarity:   normal",
        "fault:      the link slipped: it lost or gained bits",
        "verdict:    failed",
    ]
    assert bert.control == 1


@both_designs
@pytest.mark.parametrize("delay", [3, 8])
def test_the_injected_error_never_lands_in_the_measurement(design, delay, clock):
    report = design(clock, delay=delay).test(seconds=30)
    assert (report.passed, report.injected, report.errors) == (True, True, 0)


@both_designs
def test_a_pass_needs_the_injected_error_unless_it_is_waived(design, clock):
    link = design(clock, hears_itself=False)
    report = link.test()
    assert not report.passed and "--no-inject" in report.fault
    link.injections = 0
    report = link.test(inject=False)
    assert (report.passed, report.injected, link.injections) == (True, False, 0)
    assert "self-test:  skipped" in str(report)


@pytest.mark.parametrize("auto_invert", [False, True])
@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("invert", [False, True])
def test_the_polarity_must_be_expected_or_accepted(auto_invert, inverted, invert, clock):
    report = FakeBert(clock, auto_invert=auto_invert, inverted=inverted).test(invert=invert)
    assert report.passed == (inverted == invert or (inverted and auto_invert))
    assert report.passed or "--invert" in report.fault
    assert ("passed, on an inverted link" in str(report)) == (report.passed and inverted)


# A bad link


@both_designs
def test_one_error_fails_and_a_noisy_link_is_measured(design, clock):
    link = design(clock)
    report = during(link.test, link.hit, seconds=3)
    assert (report.passed, report.understood, report.errors, report.fault) == (False, True, 1, None)
    link.set(ber=1e-3)
    assert link.test().ber == pytest.approx(1e-3, rel=0.01)


@pytest.mark.parametrize("when", ["from the start", 0.05, 0.7])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"locked": False, "stuck": 0xFF}, "a dead line"),
        ({"locked": False, "stuck": 0x24}, "stuck at one level: lanes 2, 5"),
        ({"ber": 1e-2, "stuck": 0x24, "error_lanes": 0x04}, "stuck at one level: lane 2"),
        ({"locked": False}, "no lock: the data is very noisy"),
        ({"rate": 0, "stuck": 0xFF}, "a silent link"),
        ({"rx_stopped": True}, "rx_clk is not running"),
        ({"tx_stopped": True, "rate": 0}, "tx_clk is not running"),
    ],
)
def test_each_fault_is_named(fault, words, when, clock):
    bert = FakeBert(clock, width=8, **fault if when == "from the start" else {})
    report = during(
        bert.test,
        lambda: bert.set(**fault),
        after=0 if isinstance(when, str) else when,
        seconds=1.2,
    )
    assert (report.passed, report.understood) == (False, True)
    assert words in report.fault


def test_data_that_stops_just_before_the_end_fails(clock):
    bert = FakeBert(clock)
    assert not during(bert.test, lambda: bert.set(rate=0), after=0.72, seconds=1).passed


def test_a_pause_shorter_than_the_timeout_is_reported(clock):
    bert = FakeBert(clock)
    clock.after(2, lambda: bert.set(rate=0))
    clock.after(5, lambda: bert.set(rate=1e6))
    report = bert.test(seconds=10)
    assert report.passed and "a pause of 2." in report.hints[0]


@both_designs
def test_a_lost_lock_fails_whatever_the_error_rate(design, clock):
    link = design(clock, rate=1e9, fields=4, counts_slips=False)
    report = during(link.test, link.lose_lock, ber=1e-7 if design is FakeBert else 1e-9)
    assert (report.passed, report.losses, report.slips) == (False, 1, None)
    assert "the lock was lost" in report.fault


@both_designs
def test_a_full_counter_is_no_pass(design, clock):
    link = design(clock)
    report = during(link.test, lambda: link.set(bits=2**64), seconds=5)
    assert (report.passed, report.understood) == (False, False)
    assert "full" in report.ended
    if design is FakeBert:
        assert link.test().passed
    else:
        with pytest.raises(ToolError, match="full"):
            link.test()


@pytest.mark.parametrize("after", [0.4, 0.6, 3])
@pytest.mark.parametrize("control", [0, 1])
def test_a_reset_is_noticed_even_if_the_bert_goes_on_sending(after, control, clock):
    bert = FakeBert(clock, control_after_reset=control)
    clock.after(after, bert.reset)
    report = bert.test(seconds=5)
    assert (report.passed, report.understood) == (False, False)
    assert "reset" in report.ended


@both_designs
def test_an_error_is_not_forgotten_in_a_reset(design, clock):
    link = design(clock)
    report = during(link.test, lambda: (link.hit(), clock.after(5, link.reset)), seconds=20)
    assert (report.passed, report.understood, report.errors) == (False, True, 1)
    assert "reset" in report.ended


# A limit on the error rate


@both_designs
@pytest.mark.parametrize(
    ("actual", "options", "words"),
    [
        (0, {}, None),
        (3e-7, {}, None),
        (3e-7, {"seconds": 100}, None),
        (1e-5, {}, "the BER is above 1e-06"),
        (0, {"seconds": 0.5}, "ended before"),
    ],
)
def test_a_limit_is_shown_or_ruled_out(design, actual, options, words, clock):
    report = design(clock, ber=actual).test(ber=1e-6, **options)
    assert report.seconds < 30
    assert words in report.fault if words else report.passed and report.ber_upper < 1e-6


def test_a_rate_at_the_limit_ends_undecided(clock):
    report = FakeBert(clock, ber=1e-4).test(ber=1e-4)
    assert not report.passed and "too close" in report.fault


def test_looking_often_does_not_raise_the_risk_of_a_wrong_verdict():
    """The links are exactly at the limit, and are looked at just before and after every error."""
    counts = np.arange(200)
    means = np.geomspace(0.01, 400, 300)
    shown_at = [next(m for m in means if is_shown(1e-9, int(m * 1e9), e)) for e in counts]
    ruled_out_at = [
        next((m for m in means[::-1] if is_ruled_out(1e-9, int(m * 1e9), e + 1)), 0) for e in counts
    ]
    arrivals = np.random.default_rng(1).exponential(size=(5000, len(counts))).cumsum(axis=1)
    assert 0.02 < (arrivals > shown_at).any(axis=1).mean() < 0.05
    assert 0.02 < (arrivals < ruled_out_at).any(axis=1).mean() < 0.05
    # The bound for a single look would pass about a third of them.
    assert (arrivals > [*map(most_errors_expected, range(200))]).any(axis=1).mean() > 0.25


@both_designs
@pytest.mark.parametrize(("options", "passed"), [({"seconds": 100}, True), ({"ber": 1e-12}, False)])
def test_ctrl_c_gives_the_report_so_far(design, options, passed, clock):
    report = during(design(clock).test, interrupt, **options)
    assert (report.passed, report.ended) == (passed, "interrupted")
    assert report.bits > 0 and report.seconds < 5


def test_ctrl_c_does_not_pass_or_wait_for_a_link_that_has_stopped(clock):
    bert = FakeBert(clock)
    test = LinkTest(bert.read, bert.write, timeout=3600)
    report = during(test.run, lambda: (bert.set(rate=0), interrupt()), seconds=100)
    assert not report.passed and "silent" in report.fault


# The loopback's lines


@pytest.mark.parametrize("fields", [4, 5, 8])
def test_the_lines_of_released_bitstreams(fields, clock):
    loopback = FakeLoopback(clock, fields=fields, order=22, lost=1, errors=99)
    report = loopback.test()
    assert (report.passed, report.order, report.coverage, report.slips) == (True, None, None, 0)
    assert "coverage:   unknown" in str(report)
    assert loopback.test(order=22).coverage == 1


def test_a_loss_that_the_sticky_flag_may_hide_is_no_pass(clock):
    loopback = FakeLoopback(clock, rate=1e8, lost=1)
    report = during(loopback.test, loopback.lose_lock, ber=1e-6)
    assert (report.passed, report.understood) == (False, False)
    assert "flash the board again" in report.ended


def test_a_slow_simulation_of_a_loopback_is_recognised(clock):
    loopback = FakeLoopback(clock, interval=20)
    clock.sleep(1), loopback.port.read(999)
    with LinkTest.on_port("PORT", timeout=30) as test:
        assert test.run().passed


@pytest.mark.parametrize("latency", [0.016, 0.5, 3])
def test_a_slow_bridge_is_waited_for(latency, clock):
    clock.limit += 1000
    assert BridgePort(FakeBert(clock), latency=latency).test().passed


# The command


def test_the_json_and_the_exit_statuses(cli, clock):
    port = BridgePort(FakeBert(clock))
    result = cli("bert", "PORT", "--json", "--seconds", 2)
    report = json.loads(result.stdout)
    assert (result.returncode, result.stderr, report["passed"]) == (0, "", True)
    assert (report["errors"], report["ber"], report["slips"]) == (0, 0, 0)
    assert report["ber_upper"] == pytest.approx(2.996 / report["bits"], rel=1e-3)
    page = (Path(__file__).parents[2] / "docs/link-test.md").read_text()
    assert [key for key in report if f"`{key}`" not in page] == []

    port.bert.set(locked=False, stuck=1)
    result = cli("bert", "PORT", "--json")
    assert (result.returncode, json.loads(result.stdout)["errors"]) == (1, None)
    assert result.stderr.startswith("debruijn: a dead line")


@pytest.mark.parametrize(("ber", "status"), [(0, 2), (1e-4, 1)])
def test_unplugging_keeps_the_report(ber, status, cli, clock):
    port = BridgePort(FakeBert(clock, ber=ber))
    clock.after(6, lambda: setattr(port, "unplugged", True))
    result = cli("bert", "PORT", "--seconds", 60)
    assert (result.returncode, result.stderr) == (status, "debruijn: PORT was unplugged\n")
    assert "bit errors:" in result.stdout


def test_a_period_of_years_is_announced(cli, clock):
    BridgePort(FakeBert(clock, order=48))
    clock.after(10, interrupt)
    result = cli("bert", "PORT")
    assert result.returncode == 0
    assert result.stderr.count("a whole period of order 48 will take 8.") == 1


def chatter(port, text, pause):
    port.send(text)
    port.clock.after(pause, lambda: chatter(port, text, pause))


@pytest.mark.parametrize(
    ("board", "words"),
    [
        (lambda clock: FakePort(clock), "no BERT answers"),
        (lambda clock: chatter(FakePort(clock), b"\x1f\xdc" * 99, 0.01), "plain source design"),
        (lambda clock: chatter(FakePort(clock), b"\xf8", 0.03), "plain source design"),
        (lambda clock: chatter(FakePort(clock), b"\x80\0" * 9, 1.4), "--baud is not the rate"),
        (lambda clock: BridgePort(FakeBert(clock, identity=0xDB17_0002)), "version 2"),
        (lambda clock: BridgePort(FakeBert(clock, identity=0)), "no BERT at this address"),
        (lambda clock: BridgePort(FakeBert(clock, busy=True)), "stays busy"),
        (lambda clock: BridgePort(FakeBert(clock, order=0)), "CONFIG"),
        (lambda clock: BridgePort(FakeBert(clock, order=20)), "order 20, not 16"),
        (lambda clock: FakeLoopback(clock, fields=4), "cannot use --invert"),
    ],
)
def test_a_board_that_cannot_be_tested_is_refused(board, words, cli, clock):
    board(clock)
    assert_refused(cli("bert", "PORT", "-n", 16, "--invert"), words)


@pytest.mark.parametrize(
    "flag",
    [
        "--seconds=0",
        "--seconds=nan",
        "--seconds=inf",
        "--ber=0",
        "--ber=1",
        "--ber=nan",
        "--timeout=0",
        "--baud=1",
        "--order=1",
        "--log=",
        "--log=.",
        "--log=missing/link.csv",
    ],
)
def test_a_bad_flag_is_refused_before_anything_is_sent(flag, cli, clock):
    port = BridgePort(FakeBert(clock))
    assert_refused(cli("bert", "PORT", flag))
    assert not port.traffic["to"]


def test_a_log_in_utf16_is_left_alone(cli, clock, tmp_path):
    (log := tmp_path / "link.csv").write_text("time\n", encoding="utf-16")
    assert_refused(cli("bert", "PORT", "--log", log), "UTF-16")
    assert log.read_text(encoding="utf-16") == "time\n"


def test_a_bus_that_fails_in_mid_test_keeps_the_report(clock):
    bert = FakeBert(clock)

    def read(address):
        if bert.bits > 2e6:
            raise OSError("no JTAG cable")
        return bert.read(address)

    report = LinkTest(read, bert.write).run(seconds=5)
    assert (report.passed, report.understood, report.bits > 1e6) == (False, False, True)
    assert "no JTAG cable" in report.ended


def test_a_bad_argument_in_python(clock):
    with pytest.raises(InputError, match="more than 0 seconds, not '5'"):
        FakeBert(clock).test(seconds="5")


@pytest.mark.parametrize("board", [lambda clock: BridgePort(FakeBert(clock)), FakeLoopback])
def test_the_log_gets_a_row_every_second_and_one_heading(board, cli, clock, tmp_path):
    log, sizes = tmp_path / "link.csv", []
    board(clock)
    clock.after(15, lambda: sizes.append(log.stat().st_size))
    result = cli("bert", "PORT", "--seconds", 20, "--log", log, "--json")
    rows, report = list(csv.DictReader(log.read_text().splitlines())), json.loads(result.stdout)
    assert 0 <= len(rows) - report["seconds"] <= 2
    assert int(rows[-1]["bits"]) == report["bits"] and sizes[0] > 0
    log.write_text(log.read_text() + "cut sho")
    cli("bert", "PORT", "--log", log)
    assert log.read_text().count("time,") == 1 and "\ncut sho\n" in log.read_text()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize(("ber", "status"), [(0, 2), (1e-4, 1)])
def test_a_full_disk_does_not_lose_the_report(ber, status, cli, clock):
    BridgePort(FakeBert(clock, ber=ber))
    result = cli("bert", "PORT", "--log", "/dev/full")
    assert (result.returncode, "verdict:" in result.stdout) == (status, True)
    assert "rows are missing from '/dev/full': No space left" in result.stderr


def test_a_report_is_true_only_if_the_link_passed(clock):
    assert FakeBert(clock).test() and not FakeBert(clock, locked=False).test()


def test_a_rate_is_rounded_before_its_unit_is_chosen():
    assert [bit_rate_text(rate) for rate in (999_400, 999_900)] == ["999 kbit/s", "1 Mbit/s"]


def test_a_period_of_few_words_is_pointed_out(clock):
    assert "stuck lane may pass" in FakeBert(clock, order=3, width=32).test().hints[0]
