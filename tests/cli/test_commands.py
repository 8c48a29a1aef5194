"""What the commands add to the library: their arguments, output and exit status."""

import json
import random
import sys

import pytest

from debruijn.hdl.register import JoinedRegister
from debruijn.model import RULES, generate, write_bits
from support.mutation import break_method
from support.tools import assert_refused, long
from support.vectors import golden_text


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "output"),
    [
        ("generate -n 4 --rule OPPOSITE", "0101001101111000"),
        ("generate --seed 0000 --count 6", "000011"),
        ("generate -n 4 --start -0x2 --count 4", "1011"),
        ("generate -n 3 --linear --invert", "0001110100"),
        ("generate -n 4 --method greedy --rule one", "1111011001010000"),
        ("generate -n 4 --format memh --width 12 --bit-order msb", "f0d\n200"),
        ("locate 1111 0000", "0\n4"),
        ("locate -n 6 --rule rl 0x3f", "0"),
    ],
)
def test_output(arguments, output, cli):
    result = cli(*arguments.split())
    assert (result.returncode, result.stdout, result.stderr) == (0, output + "\n", "")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("generate -o out", "give -n/--order"),
        ("generate -n 1 -o out", "from 2 to 1024"),
        ("generate -n four -o out", "whole number"),
        ("generate -n 33 -o out", "--count"),
        ("generate -n 4 --rule best -o out", "same, opposite"),
        ("generate -n 4 --seed 101 -o out", "3 bits"),
        ("generate -n 4 --seed 1010 --start 1 -o out", "not allowed with"),
        ("generate -n 4 --format wav -o out", "bits, bin"),
        ("generate -n 4 --width 3 -o out", "memb and memh"),
        ("generate -n 40 --rule rl --start 5 --count 1 -o out", "order 24"),
        ("generate -n 4 -o absent/out", "absent"),
        ("generate -n 4 -o .", "folder"),
        ("locate -n 5 1010", "4 bits"),
        ("locate 0x1f", "give -n"),
        ("simulate -n 8 --engine turbo --vcd out", "incremental"),
        ("simulate -n 8 --stall 2 --vcd out", "0 to 0.99"),
        ("verilog -n 8 --name module -o out", "module name"),
        ("verilog -n 300 -o out", "2 to 256"),
        ("verilog -n 8 -o out --testbench absent/bench.v", "absent"),
        ("verilog -n 8 -o loop --testbench out", "symbolic links"),
        ("build -n 8 --board icestick -o loop", "writable folder"),
        ("verify -n 8 loop", "symbolic links"),
        ("verilog -n 8 -o out --testbench ./out", "different files"),
        ("verilog -n 8 --core checker --load -o out", "only for --core generator"),
        ("verilog -n 8 --core checker --start 1 --slips -o out", "never searches"),
        ("verilog -n 8 --counter-width 9 -o out", "only for --core checker"),
        ("verilog -n 17 --core checker --width 64 -o out", "order 17 cannot fill"),
        ("verilog -n 16 --core checker --width 8 --rule rl -o out", "choose combinational"),
        ("verilog -n 16 --core checker --engine incremental --width 8 -o out", "needs engine wide"),
        ("verilog -n 17 --width 64 --gapless -o out", "order 17 cannot fill"),
        ("verilog -n 16 --width 8 --recover -o out", "cannot recover"),
        ("simulate -n 8 --core checker --simulator cxxrtl --vcd out", "--simulator amaranth"),
        ("build -n 8 --board icestick -o out", "writable folder"),
        ("verify -n 8 absent.bin", "absent.bin"),
        ("analyze -n 31", "2 to 30"),
        ("cycles -n 21", "2 to 20"),
        ("plot balance -n 8 -o out", ".svg or .png"),
        ("plot tree -n 10 -o out.svg", "2 to 9"),
        ("synthesize", "invalid choice"),
    ],
)
def test_bad_input_gets_one_line_and_loses_nothing(arguments, words, cli, tmp_path):
    (tmp_path / "out").write_text("earlier")
    (tmp_path / "loop").symlink_to("loop")
    assert_refused(cli(*arguments.split()), words)
    (tmp_path / "loop").unlink()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-n 9 --engine incremental --load --recover", "9 loads, each done within 49 clocks"),
        ("-n 6 --width 6 --gapless --invert --bit-order MSB", "longest gap 0"),
        ("-n 6 --core checker --width 6 --start 7 --count 60", "counted exactly 60 bits"),
        ("-n 4 --core bert --count 1", "rule same, BERT looped back: "),
    ],
)
def test_simulate_takes_the_options_of_the_cores(arguments, words, cli):
    result = cli("simulate", *arguments.split())
    assert result.returncode == 0 and words in result.stdout


@pytest.mark.parametrize("order", [2, 3, 10, long(22)])
def test_a_repeated_period_has_the_bytes_of_the_plain_writer(order, cli, tmp_path):
    chance, period = random.Random(order), max(2**order, 8)
    file, plain = tmp_path / "repeated.bin", tmp_path / "plain.bin"
    # The last count ends just where one of the pieces that are written does.
    counts = [period + 1, 2 * period - 1, period + chance.getrandbits(23), period + 2**21]
    for count, rule in zip(counts, chance.sample(RULES, 4), strict=True):
        start, invert = chance.getrandbits(min(order, 16)), chance.random() < 0.5
        bit_order = chance.choice(["lsb", "msb"])
        flags = f"-n {order} --rule {rule} --start {start} --count {count} --bit-order {bit_order}"
        cli("generate", *flags.split(), *["--invert"] * invert, "--format", "bin", "-o", file)
        bits = generate(order, rule=rule, start=start, count=count, invert=invert)
        write_bits(bits, plain, format="bin", bit_order=bit_order)
        assert file.read_bytes() == plain.read_bytes()


def test_a_compiler_with_an_open_quote_is_refused(cli, monkeypatch):
    monkeypatch.setenv("CXX", "g++ '-O2")
    assert_refused(cli("simulate", "-n", 4, "--simulator", "cxxrtl"), "CXX", "no closing quotation")


@pytest.mark.parametrize(
    ("name", "notes"),
    [
        ("debruijn.v", []),
        ("/dev/stdout", []),
        ("core.v", ["--name"]),
        ("debruijn.VHDL", ["not VHDL"]),
    ],
)
def test_a_misleading_file_name_for_an_export_gets_a_note(name, notes, cli):
    result = cli("verilog", "-n", 2, "-o", name)
    assert result.returncode == 0
    assert [note for note in ("--name", "not VHDL") if note in result.stderr] == notes


def test_a_mismatch_exits_1(cli, monkeypatch):
    break_method(monkeypatch, JoinedRegister, "elaborate", " ^ tester.join", "")
    result = cli("simulate", "-n", 5)
    assert result.returncode == 1 and "window" in result.stderr and "expected" in result.stderr


def test_verify_has_a_status_for_each_verdict(cli, tmp_path):
    bits = generate(16, start=500, count=800)
    write_bits(bits, "clean.bin", format="bin")
    assert cli("verify", "-n", 16, "clean.bin").returncode == 0
    assert "only 800 of 900" in cli("verify", "-n", 16, "clean.bin", "--count", 900).stderr
    result = cli("verify", "-n", 17, "clean.bin")
    assert result.returncode == 1 and "with -n 16" in result.stderr

    bits[2] ^= 1
    write_bits([bits[:400], bits[408:]], "faulty.txt")
    result = cli("verify", "-n", 16, "faulty.txt", "--json")
    counts = [json.loads(result.stdout)[key] for key in ("start", "bits", "bit_errors", "slips")]
    assert (result.returncode, counts) == (1, [500, 792, 1, 1])
    assert "8 bits lost" in cli("verify", "-n", 16, "faulty.txt").stdout

    (tmp_path / "empty").touch()
    assert_refused(cli("verify", "-n", 16, "empty"), "empty")


def test_analyze_names_a_missing_window(cli, tmp_path):
    (tmp_path / "bits").write_text("0" + golden_text(5)[1:])
    report = json.loads(cli("analyze", "bits", "--json").stdout)
    assert (report["de_bruijn"], report["ones"]) == (False, 15)
    assert report["missing"] not in ("0" + golden_text(5)[1:]) * 2


@pytest.mark.parametrize(
    ("kind", "name", "mark"),
    [
        ("balance", "picture.svg", b"<!-- PRBS7 -->"),
        ("spectrum", "picture.PNG", b"\x89PNG"),
        ("tree", "picture.svg", b"<!-- 1111111 -->"),
    ],
)
def test_plots(kind, name, mark, cli, tmp_path):
    assert cli("plot", kind, "-n", 7, "-o", name).returncode == 0
    assert mark in (tmp_path / name).read_bytes()


def test_a_plot_without_matplotlib(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = cli("plot", "tree", "-n", 4, "-o", "tree.svg")
    assert result.returncode == 1 and "pip install matplotlib" in result.stderr
