"""The tests' own programs do not depend on how pytest was started, and never outlive a test."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support.terminal import wait_until
from support.tools import REPOSITORY, run, started


def is_running(number):
    try:
        return ") Z " not in Path(f"/proc/{number}/stat").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_a_signal_that_pytest_ignores_reaches_its_programs():
    earlier = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        with started("sleep", 60) as process:
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == -signal.SIGINT
    finally:
        signal.signal(signal.SIGINT, earlier)


def test_a_failure_ends_a_program_and_its_children():
    script = "sleep 600 & echo $!; wait"
    with pytest.raises(KeyError), started("sh", "-c", script, stdout=subprocess.PIPE) as shell:
        child = int(shell.stdout.readline())
        raise KeyError
    wait_until(lambda: not is_running(child))
    assert shell.returncode == -signal.SIGKILL


def test_a_program_dies_with_a_test_that_is_killed():
    test = """import os; from support.tools import started
with started("sleep", 600) as process: print(process.pid, flush=True); os._exit(0)"""
    child = int(run(sys.executable, "-c", test, cwd=REPOSITORY / "tests", timeout=60).stdout)
    wait_until(lambda: not is_running(child))


def test_no_test_starts_a_program_in_another_way():
    call = re.compile(r"^[^'\"#\n]*subprocess\.(Popen|run|call|check_\w+)\(", re.MULTILINE)
    files = (REPOSITORY / "tests").rglob("*.py")
    assert [file.name for file in files if call.search(file.read_text("utf-8"))] == ["tools.py"]
