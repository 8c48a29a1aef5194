import os
import subprocess
from contextlib import closing

import pytest

from debruijn.cli.main import main

pytest.register_assert_rewrite("support")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"CI allows no skip: {report.longrepr}"
    return report


@pytest.fixture
def cli(capfd):
    """Run the command in this process, which is far quicker than `support.tools.debruijn`."""

    def run(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return subprocess.CompletedProcess(arguments, status, *capfd.readouterr())

    return run


@pytest.fixture
def port():
    from support.terminal import Port  # after the assert rewriting is registered

    with closing(Port()) as opened:
        yield opened
