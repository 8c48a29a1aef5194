"""The command with pipes, terminals and signals, which need a real process."""

import fcntl
import json
import os
import pty
import select
import signal
import struct
import subprocess
import sys
import termios
import time

import pytest

from debruijn.model import generate
from support.channel import packed
from support.terminal import wait_until
from support.tools import SCRIPTS, assert_refused, debruijn, long, run, started

ENDLESS = [SCRIPTS / "debruijn", "generate", "-n", "64", "--count", str(10**15)]
VERIFY = [SCRIPTS / "debruijn", "verify", "-n", "64"]


@pytest.fixture
def terminal():
    """A pseudo-terminal: the end that a test reads, and the end that the command writes to."""
    screen, device = pty.openpty()
    fcntl.ioctl(device, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    yield screen, device
    os.close(screen)
    os.close(device)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("generate -n 3", 0, "11100010"),
        ("verify -n 3 --start 0", 1, "errors found"),
        ("generate -n 1", 2, "debruijn: order must be"),
        # The proof starts worker processes from order 16.
        long("prove -n 16 --jobs 2", 0, "Proved"),
    ],
)
def test_python_m_runs_the_command(arguments, status, words, tmp_path):
    command = [sys.executable, "-m", "debruijn.cli", *arguments.split()]
    one_wrong_bit = "11100010" * 20 + "11101010" + "11100010" * 20
    result = run(*command, input=one_wrong_bit, cwd=tmp_path, check=False)
    assert result.returncode == status and words in result.stdout + result.stderr


def test_a_closed_pipe_is_quiet():
    with started(*ENDLESS, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.read(65) == b"1" * 64 + b"0"
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == (b"", 0)


@pytest.mark.parametrize("number", [signal.SIGINT, long(signal.SIGTERM), signal.SIGHUP])
def test_a_signal_leaves_the_old_file_and_no_other(number, tmp_path):
    (output := tmp_path / "bits").write_text("earlier")
    slow = ["generate", "-n", 64, "--rule", "rl", "--count", "50M"]
    with started(SCRIPTS / "debruijn", *slow, "-o", output) as process:
        wait_until(lambda: sum(path.stat().st_size for path in tmp_path.iterdir()) > 100)
        process.send_signal(number)
        assert process.wait(60) == 130
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_hang_up_stays_ignored_under_nohup():
    with started("nohup", *ENDLESS, stdout=subprocess.PIPE) as process:
        process.stdout.read(1)
        process.send_signal(signal.SIGHUP)
        assert len(process.stdout.read(1 << 22)) == 1 << 22


@pytest.mark.parametrize(
    "moment",
    [
        'sys.addaudithook(lambda _, args: args[:1] == ("numpy",) and ctrl_c())',
        # Python discards an exception from a destructor, and Amaranth has many destructors.
        "import debruijn.cli.commands.generate as command; write = command.write_bits\n"
        'doomed = type("Doomed", (), {"__del__": lambda _: ctrl_c()})\n'
        "command.write_bits = lambda *args, **options: doomed() and write(*args, **options)",
    ],
    ids=["an import", "a destructor"],
)
def test_ctrl_c_is_quiet_in(moment):
    program = f"""import signal, sys
ctrl_c = lambda: signal.raise_signal(signal.SIGINT)
{moment}
from debruijn.cli.main import main
sys.exit(main())"""
    result = run(sys.executable, "-c", program, "generate", "-n", 4, check=False)
    assert (result.returncode, result.stdout, result.stderr) == (130, "", "")


def test_binary_is_not_written_to_a_terminal(terminal):
    command = [*ENDLESS[:4], "--count", "8", "--format", "bin"]
    result = run(*command, stdout=terminal[1], check=False)
    assert result.returncode == 2 and "-o FILE" in result.stderr


def assert_shows(screen, words):
    shown = b""
    while words not in shown:
        assert select.select([screen], [], [], 60)[0], shown
        shown += os.read(screen, 1000)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (f"generate -n 64 --count {10**15}", b"bit/s"),
        long("generate -n 1024 --start -12345 --count 1e15", b"step/s"),
        long("cycles -n 20", b"window/s"),
        long("simulate -n 16 --core checker --count 1e9", b"bit/s"),
    ],
)
def test_progress_shows_on_a_terminal(arguments, words, terminal):
    command = [SCRIPTS / "debruijn", *arguments.split()]
    with started(*command, stdout=subprocess.DEVNULL, stderr=terminal[1]):
        assert_shows(terminal[0], words)


def test_locate_reads_utf_16_with_crlf_from_standard_input():
    listing = "# windows\r\n11111\r\n 0X00 \r\n".encode("utf-16")
    assert debruijn("locate", "-n", 5, input=listing, text=False).stdout == b"0\n5\n"


def test_generate_starts_without_the_slow_imports():
    log = run(sys.executable, "-X", "importtime", *ENDLESS[:3], 4).stderr
    assert "numpy" in log and "amaranth" not in log and "tqdm" not in log


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_a_signal_gives_the_report_on_a_pipe_that_has_stalled(number):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with started(*VERIFY, "--json", **pipes) as process:
        process.stdin.write(packed(generate(64, count=8000)))
        process.stdin.flush()
        wait_until(lambda: fcntl.ioctl(process.stdin, termios.FIONREAD, bytes(4)) == bytes(4))
        time.sleep(0.2)
        process.send_signal(number)
        assert process.wait(60) == 0
        report = json.loads(process.stdout.read())
        assert (report["bits"], report["clean"]) == (8000, True)
        assert b"interrupted" in process.stderr.read()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_file_that_is_stopped_before_its_end_is_not_clean(number, tmp_path):
    # The rule rl is slow to check, so the signal comes long before the end.
    (tmp_path / "bits").write_bytes(packed(generate(17, rule="rl")) * 1000)
    command = [*VERIFY[:3], 17, "--rule", "rl", "--json"]
    with (
        (tmp_path / "bits").open("rb") as file,
        started(*command, stdin=file, stdout=subprocess.PIPE) as process,
    ):
        wait_until(lambda: os.lseek(file.fileno(), 0, os.SEEK_CUR))
        process.send_signal(number)
        report = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, report["clean"], report["bit_errors"]) == (1, False, 0)
    assert "stopped before its end" in report["unread"][0]


@pytest.mark.parametrize(("kilobytes", "order"), [(400_000, 28), (40_000, 4)])
def test_running_out_of_memory_is_one_line(kilobytes, order):
    limited = ["bash", "-c", f'ulimit -v {kilobytes}; exec "$@"', "sh", SCRIPTS / "debruijn"]
    assert_refused(run(*limited, "analyze", "-n", order, check=False), "out of memory")


def test_a_live_line_and_ctrl_c_on_an_endless_stream(terminal):
    with started(*ENDLESS, stdout=subprocess.PIPE) as sender:
        pipes = {"stdin": sender.stdout, "stdout": subprocess.PIPE, "stderr": terminal[1]}
        with started(*VERIFY, **pipes) as process:
            shown = select.select(terminal[:1], [], [], 60)[0] and os.read(terminal[0], 1000)
            process.send_signal(signal.SIGINT)
            report, _ = process.communicate(timeout=60)
    assert b" bits, 0 errors, 0 slips, BER < " in shown
    assert b"verdict:    clean" in report


@pytest.mark.parametrize("closing", [">&- 2>&-", long(">&-"), "2>&1 | true"])
def test_the_verdict_stands_with_no_standard_output(closing):
    command = ["bash", "-o", "pipefail", "-c", f'"$@" {closing}', "sh", *VERIFY, "--count", "1M"]
    result = run(*command, input=packed(generate(64, count=800)), text=False, check=False)
    assert result.returncode == 1 and b"Traceback" not in result.stderr


def test_standard_output_by_name_is_appended_to(tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as appended:
        run(*ENDLESS[:3], 2, "-o", "/dev/stdout", stdout=appended)
    assert log.read_text() == "earlier\n1100\n"


def test_generate_imports_no_verifier_and_no_circuit():
    """Start-up would otherwise take longer than writing a gigabyte does."""
    script = "import sys; from debruijn.cli.main import main; main(); print(*sys.modules)"
    modules = run(sys.executable, "-c", script, "generate", "-n", "3").stdout.split()
    assert "debruijn.model.generation" in modules
    slow = ("verification", "analysis", "waveform", "amaranth")
    assert [module for module in modules if any(part in module for part in slow)] == []


def test_the_model_gives_a_submodule_that_is_not_yet_imported():
    script = "import debruijn.model as m; print(m.errors.__name__, hasattr(m, 'no_such_name'))"
    assert run(sys.executable, "-c", script).stdout.split() == ["debruijn.model.errors", "False"]
