import os

import numpy as np
import pytest

from debruijn.model import generate
from support.tools import REPOSITORY, SCRIPTS, run

BOARD_PORT = "/dev/ttyUSB1"


@pytest.fixture
def shell(tmp_path, port, monkeypatch):
    """Runs a line as a user would type it, with stand-ins for a board and its programmer."""
    (programmer := tmp_path / "iceprog").write_text('#!/bin/sh\ntest -s "$1"\n')
    programmer.chmod(0o755)
    (tmp_path / "examples").symlink_to(REPOSITORY / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ICEPROG", raising=False)
    monkeypatch.setenv("PATH", os.pathsep.join([str(tmp_path), str(SCRIPTS), os.environ["PATH"]]))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    # cocotb's runner behaves differently when it sees this.
    monkeypatch.delenv("PYTEST_CURRENT_TEST")
    port.stream(np.packbits(generate(32, count=8 * 10**6), bitorder="little").tobytes())

    def run_line(line):
        line = line.replace(BOARD_PORT, port.name)
        result = run("bash", "-o", "pipefail", "-c", f"exec 2>&1; {line}", check=False)
        return result.returncode, result.stdout

    return run_line
