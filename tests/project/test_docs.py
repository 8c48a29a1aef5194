"""The code in the README, the docs, the docstrings and `--help` is run, and the links are followed.

A `console` block holds commands after `$ `, and their output. `...` stands for any text, and a
command shown without output may print anything. An `sh` block is for setting up, as `.ci/run` does.
"""

import doctest
import importlib
import pkgutil
import re
import textwrap

import pytest

from debruijn.cli.main import COMMANDS
from support import surface
from support.tools import REPOSITORY, needs

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").rglob("*.md"))]
# These pages build bitstreams, run other simulators, or wait for a board.
SLOW_PAGES = [
    REPOSITORY / f"docs/{name}.md"
    for name in (
        *("README", "boards", "loopback", "bert", "bert-design", "link-test"),
        *("datapath", "simulation", "symbol-cores", "vhdl", "families", "flashing"),
    )
]
PACKAGES = [importlib.import_module(f"debruijn.{n}") for n in surface.PACKAGES]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def tools_for(text):
    words = {"iverilog": "iverilog|fusesoc|cocotb/|litex/", "g++": "--simulator cxxrtl"}
    words["ghdl"] = "ghdl"
    return needs(*(tool for tool, pattern in words.items() if re.search(pattern, text)))


def marks_of(page):
    tools = tools_for("".join(blocks(page, "console")))
    return [tools, pytest.mark.long] if page in SLOW_PAGES else [tools]


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=marks_of(page)) for page in PAGES],
    ids=lambda page: str(page.relative_to(REPOSITORY)),
)
def test_each_page_runs_as_printed(page, shell):
    assert not re.search("^debruijn", "".join(blocks(page, "sh")), re.MULTILINE)
    for step in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]:
        line, _, shown = step.partition("\n")
        status, output = shell(line)
        assert (status != 0) == shown.startswith("debruijn: "), f"{line}\n{output}"
        assert doctest.OutputChecker().check_output(shown or "...", output, FLAGS), output
    for code in blocks(page, "python"):
        exec(code, {})
    session = doctest.DocTestParser().get_doctest("".join(blocks(page, "pycon")), {}, "", "", 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(session).failed == 0
    for link, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / link if link else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), f"{link}#{anchor}"


def test_every_example_is_run_by_a_page():
    commands = "".join(block for page in PAGES for block in blocks(page, "console"))
    for example in (REPOSITORY / "examples").glob("[a-z]*"):
        assert f"examples/{example.name}" in commands


# The pages run commands like these too.
SLOW_EXAMPLES = {
    "": [pytest.mark.long],
    "bert": [pytest.mark.long],
    "build": [pytest.mark.long],
    "flash": [pytest.mark.long],
    "plot": [pytest.mark.long],
    "prove": [pytest.mark.long],
    "simulate": [pytest.mark.long, needs("g++")],
    "verilog": [pytest.mark.long],
    "vhdl": [pytest.mark.long],
}


@pytest.mark.parametrize(
    "command", [pytest.param(c, marks=SLOW_EXAMPLES.get(c, [])) for c in ("", *COMMANDS)]
)
def test_each_help_shows_an_example_that_works(command, cli, shell):
    example = cli(*command.split(), "--help").stdout.partition("example:\n")[2]
    assert f"debruijn {command}" in example
    for line in textwrap.dedent(example).splitlines():
        status, output = shell(line)
        assert status == 0, output


def test_the_docstrings_examples():
    results = [
        doctest.testmod(importlib.import_module(module.name))
        for package in PACKAGES
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    ]
    failed, attempted = map(sum, zip(*results, strict=True))
    assert failed == 0 < attempted


def test_the_python_page_names_the_whole_public_surface():
    page = (REPOSITORY / "docs/python.md").read_text()
    assert [name for p in PACKAGES for name in p.__all__ if f"`{name}" not in page] == []
