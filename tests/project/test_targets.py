"""How the cases are divided between `make test`, `make test-long` and `make sweep`."""

import re
import shlex
from itertools import product

import pytest

from support.sampling import covering
from support.tools import REPOSITORY, SCRIPTS, run

MATRIX = """
import pytest
from support.tools import long, sweep

@pytest.mark.sampled
@pytest.mark.parametrize("rule", ["same", long("opposite"), long("lc")])
@pytest.mark.parametrize("order", [4, long(5), long(6), sweep(32)])
def test_matrix(order, rule): pass
"""


def cases_of(target, *arguments):
    """The cases that a target of the Makefile selects."""
    makefile = (REPOSITORY / "Makefile").read_text("utf-8")
    options = re.search(rf"^{target}:.*\n\t\S+pytest (.*)", makefile, re.MULTILINE)[1]
    command = [SCRIPTS / "pytest", *shlex.split(options), "--collect-only", "-q", *arguments]
    listing = run(*command, cwd=REPOSITORY).stdout
    return {line for line in listing.splitlines() if "::" in line}


def functions_of(cases):
    return {case.partition("[")[0] for case in cases}


@pytest.mark.long
def test_ci_runs_a_case_of_every_function():
    script = (REPOSITORY / ".ci/run").read_text("utf-8")
    targets = re.findall(r"^make (test\S*)$", script, re.MULTILINE)
    in_ci = set().union(*map(cases_of, targets))
    every_case = cases_of("test", "-m", "")
    assert functions_of(every_case) - functions_of(in_ci) == set()
    assert every_case - in_ci == cases_of("sweep")


def test_a_sampled_matrix_keeps_each_value_in_ci(tmp_path):
    (file := tmp_path / "test_matrix.py").write_text(MATRIX, "utf-8")

    def selected(target):
        cases = cases_of(target, "-c", "pyproject.toml", "-p", "conftest", file)
        return {case.partition("[")[2].rstrip("]") for case in cases}

    assert selected("test-long") == {"5-opposite", "6-lc"}
    assert len(selected("sweep")) == 4 * 3 - 3


@pytest.mark.parametrize("sizes", [(1,), (5,), (12, 3), (2, 7, 4)], ids=str)
def test_a_sample_has_every_value_in_the_fewest_cases(sizes):
    cases = {values: dict(enumerate(values)) for values in product(*map(range, sizes))}
    sample = covering(cases)
    assert [len(set(column)) for column in zip(*sample, strict=True)] == list(sizes)
    assert len(sample) == max(sizes)
