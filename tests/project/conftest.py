import os
import re
from functools import partial

import numpy as np
import pytest

from debruijn.model import generate
from support.fake_link import play_bert
from support.tools import REPOSITORY, SCRIPTS, run

BOARD_PORT = "/dev/ttyUSB1"


@pytest.fixture
def shell(tmp_path, port, monkeypatch):
    """Runs a line as a user would type it, with stand-ins for a board and its programmer."""
    (programmer := tmp_path / "iceprog").write_text(
        '#!/bin/sh\ntest -s "$1" && echo VERIFY OK cdone: high\n', "utf-8"
    )
    programmer.chmod(0o755)
    (tmp_path / "examples").symlink_to(REPOSITORY / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ICEPROG", raising=False)
    monkeypatch.setenv("PATH", os.pathsep.join([str(tmp_path), str(SCRIPTS), os.environ["PATH"]]))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    # cocotb's runner behaves differently when it sees this.
    monkeypatch.delenv("PYTEST_CURRENT_TEST")
    order = 16

    def run_line(line):
        nonlocal order
        # The board sends the order that was last flashed, or is asked of its port.
        if (named := re.search(r"-n (\d+)", line)) and ("flash" in line or BOARD_PORT in line):
            order = int(named[1])
        if BOARD_PORT in line and line.startswith("debruijn bert"):
            port.play(partial(play_bert, order=order))
        elif BOARD_PORT in line:
            port.stream(np.packbits(generate(order, count=2**25), bitorder="little").tobytes())
        line = line.replace(BOARD_PORT, port.name)
        result = run("bash", "-o", "pipefail", "-c", f"exec 2>&1; {line}", check=False)
        return result.returncode, result.stdout

    return run_line
