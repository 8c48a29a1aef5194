"""What each release offered still works.

The files in v1/ were made by commit 6227002, those in v2/ by af19db5, and those in v3/ by 50d7e5a.
They never change.
"""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import debruijn.model
from debruijn.boards import Design
from debruijn.hdl import Bert, Checker, Generator, Locator, export_verilog
from debruijn.model import generate, read_bits
from debruijn.proof import prove
from support import surface
from support.review import icarus
from support.tools import needs

FOLDER = Path(__file__).parent
FORMATS = ("bits", "bin", "hex", "runs", "memb", "memh")


def released(name):
    # A BERT is slow to export, and its released bench connects its ports by name in `make test`.
    return [
        pytest.param(
            key,
            old,
            id=f"{file.parent.name} {key}",
            marks=[pytest.mark.long] if "--core bert" in key else [],
        )
        for file in sorted(FOLDER.glob(f"v*/{name}.json"))
        for key, old in json.loads(file.read_bytes()).items()
    ]


@pytest.fixture(scope="module")
def offered():
    return {"names": surface.names(), "flags": surface.flags()}


def assert_old_calls_work(old, new):
    """A parameter keeps its name, kind, place and default. One that had no default may gain one."""
    by_position = [each[:2] for each in old if each[1] not in ("keyword_only", "var_keyword")]
    assert [each[:2] for each in new[: len(by_position)]] == by_position
    now = {name: default for name, _, *default in new}
    for name, _, *default in old:
        assert name in now
        assert now.pop(name) == default or not default, f"{name} has another default"
    assert all(now.values()), f"a new parameter needs a default: {now}"


@pytest.mark.parametrize(("name", "old"), released("names"))
def test_each_name_keeps_its_parameters_and_fields(name, old, offered):
    new = offered["names"][name]
    assert_old_calls_work(old.get("parameters", []), new.get("parameters", []))
    for method, parameters in old.get("methods", {}).items():
        assert_old_calls_work(parameters, new["methods"][method])
    for listed in ("values", "bases", "members", "fields"):
        assert set(old.get(listed, ())) <= set(new.get(listed, ()))


def test_the_cores_and_designs_keep_their_attributes():
    generator = Generator(5, start=3, show_window=True, loadable=True)
    assert (generator.order, generator.rule, generator.width) == (5, "same", 1)
    assert (generator.engine, generator.seed) == ("combinational", "11000")
    assert list(generator.signature.members) == ["stream", "window", "load", "load_window"]
    assert Checker(5).counter_width == 48
    design = Design(5, board="icestick")
    assert (design.kind, design.baud, design.bit_rate) == ("source", 1_000_000, None)


def test_the_bert_and_the_locator_keep_their_attributes():
    bert, locator = Bert(9, width=8, packet=3, keep=True), Locator(6)
    assert (bert.order, bert.rule, bert.width, bert.bit_order) == (9, "same", 8, "lsb")
    assert (bert.seed, bert.packet) == ("1" * 9, 3)
    assert (bert.auto_invert, bert.slips, bert.keep) == (False, False, True)
    assert bert.locks_within > bert.count_latency > 0
    assert list(bert.signature.members) == ["bus", "tx", "rx"]
    assert (locator.order, locator.rule) == (6, "same") and locator.latency > 0
    assert list(locator.signature.members) == ["windows", "positions"]


def test_a_released_generator_is_still_proved():
    proof = prove(FOLDER / "v3/generator.v")
    assert proof.proved and "order 6, rule opposite" in str(proof)


@needs("iverilog")
def test_the_bert_passes_its_released_bench(tmp_path):
    (tmp_path / "bert.v").write_text(export_verilog(Bert(5)))
    assert icarus(tmp_path, "bert.v", FOLDER / "v3/bert_tb.v").stdout.startswith("PASS")


@pytest.mark.parametrize("name", ["InputError", "ToolError"])
def test_the_exceptions_stay_where_tracebacks_show_them(name):
    error = getattr(debruijn.model, name)
    assert error.__module__ == "debruijn.model.errors"
    assert type(pickle.loads(pickle.dumps(error("cause")))) is error


@pytest.mark.parametrize(("command", "old"), released("flags"))
def test_each_command_keeps_its_flags(command, old, offered):
    assert old.items() <= offered["flags"][command].items()


@pytest.mark.parametrize(("options", "old"), released("ports"))
def test_the_verilog_keeps_its_ports_in_order(options, old, cli):
    assert surface.ports(cli("verilog", *options.split()).stdout) == old


@pytest.mark.parametrize("format", FORMATS)
def test_each_format_is_read_and_written_as_released(format, cli, tmp_path):
    old, new = FOLDER / f"v1/order8.{format}", tmp_path / "new"
    assert np.array_equal(read_bits(old, format=format), generate(8))
    report = json.loads(cli("verify", "-n", 8, old, "--json").stdout)
    assert (report["clean"], report["start"], report["bits"]) == (True, 0, 256)
    cli("generate", "-n", 8, "--format", format, "-o", new)
    assert new.read_bytes() == old.read_bytes()


def with_keys_of(old, new):
    """`new` without the keys that later releases have added."""
    if isinstance(old, dict):
        return {key: with_keys_of(value, new[key]) for key, value in old.items()}
    if isinstance(old, list):
        return [with_keys_of(*pair) for pair in zip(old, new, strict=True)]
    return new


@pytest.mark.parametrize(
    ("report", "file", "options"),
    [
        ("v1/verify.json", "v1/faulty16.bits", ["-n", 16]),
        ("v1/analyze.json", "v1/order8.hex", []),
        ("v2/verify.json", "v2/faulty16.memh", ["-n", 16, "--width", 8]),
        ("v2/analyze.json", "v1/order8.hex", []),
        ("v3/verify.json", "v2/faulty16.memh", ["-n", 16, "--width", 8, "--start", 1000]),
        ("v3/analyze.json", "v1/order8.hex", []),
    ],
)
def test_each_report_keeps_its_keys_and_values(report, file, options, cli):
    old = json.loads((FOLDER / report).read_bytes())
    new = json.loads(cli(Path(report).stem, FOLDER / file, *options, "--json").stdout)
    assert with_keys_of(old, new) == old
