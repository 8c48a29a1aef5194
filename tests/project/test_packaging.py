import ast
import os
import shutil
import sys
import sysconfig

import pytest

from support.tools import REPOSITORY, SCRIPTS, needs, run

MAY_IMPORT = {
    "model": {"model"},
    "hdl": {"model", "hdl"},
    "sim": {"model", "hdl", "sim"},
    "boards": {"model", "hdl", "boards"},
    "cli": {"model", "hdl", "sim", "boards", "cli"},
}


def files_in(root):
    paths = (path for package in MAY_IMPORT for path in (root / package).rglob("*.*"))
    return {path.relative_to(root) for path in paths if path.suffix != ".pyc"}


@needs("git")
def test_an_install_from_a_git_url_is_whole_and_runs_elsewhere(tmp_path):
    clone, target = tmp_path / "clone", tmp_path / "installed"
    for package in MAY_IMPORT:
        shutil.copytree(REPOSITORY / package, clone / package)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(REPOSITORY / name, clone)
    git = ["git", "-C", clone, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        run(*git, *step)
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--target", target]
    run(sys.executable, "-m", "pip", "install", *offline, f"git+{clone.as_uri()}")
    assert files_in(target / "debruijn") == files_in(REPOSITORY)

    # Without `site`, the editable install of this checkout is out of sight.
    path = os.pathsep.join([str(target), sysconfig.get_path("purelib")])
    command = [sys.executable, "-S", target / "bin/debruijn", "verilog", "-n", 12]
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": path, "PATH": str(SCRIPTS)}}
    assert "module debruijn(" in run(*command, "--testbench", "bench.v", **options).stdout


def imports_of(path):
    nodes = ast.walk(ast.parse(path.read_text()))
    modules = (node.module for node in nodes if isinstance(node, ast.ImportFrom))
    return {module.removeprefix("debruijn.") for module in modules if "debruijn." in module}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_each_package_imports_only_those_below_it(package):
    for path in (REPOSITORY / package).rglob("*.py"):
        assert {module.split(".")[0] for module in imports_of(path)} <= MAY_IMPORT[package], path


def test_the_golden_model_shares_no_tester():
    assert imports_of(REPOSITORY / "model/golden.py") <= {"model.parameters", "model.runs"}
