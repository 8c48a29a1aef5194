"""Pipes, terminals and signals, which need a real process."""

import fcntl
import os
import pty
import select
import signal
import struct
import subprocess
import sys
import termios

import pytest

from support.terminal import wait_until
from support.tools import SCRIPTS, debruijn, run

ENDLESS = [SCRIPTS / "debruijn", "generate", "-n", "64", "--count", str(10**15)]


@pytest.fixture
def terminal():
    screen, device = pty.openpty()
    fcntl.ioctl(device, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    yield screen, device
    os.close(screen)
    os.close(device)


def test_a_closed_pipe_is_quiet():
    with subprocess.Popen(ENDLESS, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.read(65) == b"1" * 64 + b"0"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_old_file_and_no_other(number, tmp_path):
    (output := tmp_path / "bits").write_text("earlier")
    with subprocess.Popen([*ENDLESS, "--rule", "rl", "-o", output]) as process:
        wait_until(lambda: sum(path.stat().st_size for path in tmp_path.iterdir()) > 100)
        process.send_signal(number)
        assert process.wait() == 130
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_binary_is_not_written_to_a_terminal(terminal):
    command = [*ENDLESS[:4], "--count", "8", "--format", "bin"]
    result = subprocess.run(command, stdout=terminal[1], stderr=subprocess.PIPE, text=True)
    assert result.returncode == 2 and "-o FILE" in result.stderr


def test_progress_shows_on_a_terminal(terminal):
    with subprocess.Popen(ENDLESS, stdout=subprocess.DEVNULL, stderr=terminal[1]) as process:
        shown = select.select(terminal[:1], [], [], 60)[0] and os.read(terminal[0], 1000)
        process.kill()
    assert b"bit/s" in shown


def test_windows_from_a_windows_file_on_standard_input():
    listing = "# windows\r\n11111\r\n 0X00 \r\n".encode("utf-16")
    assert debruijn("locate", "-n", 5, input=listing, text=False).stdout == b"0\n5\n"


def test_generate_starts_without_the_slow_imports():
    log = run(sys.executable, "-X", "importtime", *ENDLESS[:3], 4).stderr
    assert "numpy" in log and "amaranth" not in log and "tqdm" not in log
