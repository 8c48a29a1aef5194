"""Exported VHDL passes its benches under GHDL, and equals the Amaranth circuits.

These are the promises of docs/vhdl.md. Some tests break a core, to show that a check can fail.
"""

import re
import shlex
from functools import cache

import pytest

from debruijn.hdl import Bert, Checker, Generator, export_testbench, export_verilog, export_vhdl
from debruijn.hdl.rtl import vhdl as vhdl_writer
from debruijn.hdl.rtl.names import VHDL_RESERVED
from debruijn.model import InputError
from debruijn.model.files import write_for_tool
from support.cores import CORES, EVERY_CORE, NOT_PROVED, settings_of
from support.replay import bench_trace, first_difference, ports_of, under_ghdl
from support.review import (
    assert_vhdl_passes_review,
    ghdl,
    icarus,
    is_equivalent,
    synthesised,
    with_its_rtlil,
)
from support.tools import REPOSITORY, assert_refused, debruijn, long, long_unless, needs, run, sweep

pytestmark = needs("ghdl")

GENERATORS = {
    case: CORES[case]
    for case in CORES
    if not any(kind in case for kind in ("checker", "locator", "bert"))
}


@cache
def exported(case):
    make, options = CORES[case]
    return export_vhdl(make(), **options)


def run_bench(vhdl, core, folder, standard="93", **options):
    bench = export_testbench(core, language="vhdl", **options)
    assert max(map(len, bench.splitlines())) <= 200
    write_for_tool(folder / "core.vhd", vhdl)
    write_for_tool(folder / "bench.vhd", bench)
    top = f"{options.get('name', 'debruijn')}_tb"
    return ghdl(folder, "core.vhd", "bench.vhd", top=top, standard=standard)


def assert_passes_review_and_bench(vhdl, make, options, folder):
    assert_vhdl_passes_review(vhdl, folder, no_init="no_init" in options)
    for standard in ("93", "08"):
        result = run_bench(vhdl, make(), folder, standard, **options)
        # Nothing else is printed, so there is no warning of a metavalue.
        assert re.fullmatch(r"PASS: \d+ bits\n", result.stdout + result.stderr), result
        assert result.returncode == 0


@pytest.mark.parametrize(
    "case", [long_unless(case in ("window", "gapless"), case) for case in GENERATORS]
)
def test_each_generator_passes_review_and_its_bench(case, tmp_path):
    assert_passes_review_and_bench(exported(case), *CORES[case], tmp_path)


def is_too_slow_for_ci(case):
    return int(settings_of(case)["order"]) >= 64


def features_of(case):
    """The settings of a case that change the kinds of logic in it, and not just their sizes."""
    settings = settings_of(case)
    return {key: settings[key] for key in settings.keys() - {"order", "width", "counter_width"}}


@needs("iverilog")
@pytest.mark.long
@pytest.mark.sampled(by=features_of)
@pytest.mark.parametrize("case", [sweep(c) if is_too_slow_for_ci(c) else c for c in EVERY_CORE])
def test_every_core_and_option_passes_review_and_its_bench(case, tmp_path):
    make, options = EVERY_CORE[case]
    if isinstance(make(), Generator):
        assert_passes_review_and_bench(export_vhdl(make(), **options), make, options, tmp_path)
    else:
        assert differs_from_verilog(make, options, tmp_path) is None


def differs_from_verilog(make, options, folder, change=lambda vhdl: vhdl):
    """Replay the core's Verilog bench under GHDL, and return the first step that differs."""
    verilog, vhdl = export_verilog(make(), **options), export_vhdl(make(), **options)
    assert_vhdl_passes_review(vhdl, folder, no_init="no_init" in options)
    steps, expected = bench_trace(verilog, export_testbench(make(), **options), folder)
    return first_difference(expected, under_ghdl(change(vhdl), verilog, steps, folder))


@needs("iverilog")
@pytest.mark.parametrize(
    ("make", "options"),
    [
        pytest.param(*CORES["checker"], id="checker"),
        *(
            pytest.param(*CORES[case], id=case, marks=pytest.mark.long)
            for case in (
                "incremental checker",
                "wide checker",
                "packet checker",
                "locator",
                "bert",
                "bert with uart",
            )
        ),
        long(lambda: Bert(12, width=8, keep=True, auto_invert=True, slips=True), {"no_init": True}),
        long(lambda: Checker(12, start=0, width=16, keep=True), {"no_init": True}),
    ],
)
def test_the_other_cores_pass_their_verilog_benches_under_ghdl(make, options, tmp_path):
    assert differs_from_verilog(make, options, tmp_path) is None


@needs("iverilog")
@pytest.mark.long
def test_that_replay_notices_a_wrong_gate(tmp_path):
    def change(vhdl):
        return vhdl.replace(" xor ", " xnor ")

    assert differs_from_verilog(*CORES["checker"], tmp_path, change) is not None


@needs("iverilog")
@pytest.mark.long
def test_the_bert_passes_its_bench_after_ghdl_has_synthesised_it(tmp_path):
    write_for_tool(tmp_path / "core.v", synthesised(export_vhdl(Bert(9, width=8)), tmp_path))
    write_for_tool(tmp_path / "bench.v", export_testbench(Bert(9, width=8)))
    assert icarus(tmp_path, "core.v", "bench.v").stdout.startswith("PASS")


def is_proved_equal(core, folder, change=lambda vhdl: vhdl, **options):
    rtlil, vhdl = with_its_rtlil(export_vhdl, core, **options)
    return is_equivalent(rtlil, synthesised(change(vhdl), folder), folder)


@pytest.mark.sampled
@pytest.mark.parametrize("asynchronous", [False, long(True)])
@pytest.mark.parametrize(
    "case", [long_unless(case == "serial", case) for case in CORES if case not in NOT_PROVED]
)
def test_the_export_is_proved_equal_to_the_circuit(case, asynchronous, tmp_path):
    assert is_proved_equal(CORES[case][0](), tmp_path, reset_async=asynchronous)


@pytest.mark.long
@pytest.mark.parametrize(
    ("right", "wrong"), [(" xor ", " xnor "), (":= '0'", ":= '1'"), ('<= "11111"', '<= "11110"')]
)
def test_that_proof_fails_on_a_wrong_gate_initial_value_or_reset(right, wrong, tmp_path):
    def change(vhdl):
        assert right in vhdl
        return vhdl.replace(right, wrong)

    assert not is_proved_equal(Generator(5), tmp_path, change)


@pytest.mark.parametrize(
    ("pattern", "wrong", "cause"),
    [
        (r"(engine_next_bit <= .*) xor tester_join", r"\1", "wrong"),
        (r"m_axis_tlast <= .*", "m_axis_tlast <= '0';", "wrong tlast"),
        (r"\bwindow <= .*", "window <= (others => '0');", "wrong window"),
        (r"fault <= .*", "fault <= '1';", "fault rose"),
        (r" and m_axis_tready;", ";", "wrong"),
        (r"m_axis_tvalid <= .*", "m_axis_tvalid <= '0';", "tvalid is low for too long"),
        (r"m_axis_tvalid <= .*", "m_axis_tvalid <= '1';", "tvalid is not low in reset"),
        (r"m_axis_tdata <= .*", "m_axis_tdata <= 'U';", "wrong data"),
        (r'engine_bits <= "11111"', "null", "wrong"),
        (r"choose\(load, unsigned\(load_window\),", "choose(load, engine_bits,", "wrong"),
        (r"\binject and", "'0' and", "wrong data"),
    ],
)
def test_the_bench_fails_on_each_kind_of_fault(pattern, wrong, cause, tmp_path):
    vhdl, edits = re.subn(pattern, wrong, with_every_port())
    assert edits
    write_for_tool(tmp_path / "core.vhd", vhdl)
    write_for_tool(tmp_path / "bench.vhd", export_testbench(every_port(), language="vhdl"))
    run("ghdl", "-a", "core.vhd", "bench.vhd", cwd=tmp_path)
    result = run("ghdl", "-r", "debruijn_tb", cwd=tmp_path, check=False)
    assert result.returncode and f"FAIL: {cause}" in result.stdout and "PASS" not in result.stdout


def every_port():
    return Generator(5, show_window=True, loadable=True, recover=True, inject=True)


@cache
def with_every_port():
    return export_vhdl(every_port())


def test_that_bench_passes_the_unbroken_core(tmp_path):
    assert run_bench(with_every_port(), every_port(), tmp_path).stdout.startswith("PASS")


@pytest.mark.long
def test_synthesis_finds_each_memory(tmp_path):
    vhdl = export_vhdl(Checker(12, width=8, slips=True))
    write_for_tool(tmp_path / "core.vhd", vhdl)
    notes = run("ghdl", "--synth", "core.vhd", "-e", "debruijn_checker", cwd=tmp_path).stderr
    memories = re.findall(r"signal (\w+) : \1_type", vhdl)
    assert memories and sorted(re.findall(r'found R[AO]M "(\w+)"', notes)) == sorted(memories)


def test_the_ports_are_those_of_the_verilog():
    make, options = CORES["gapless"]
    _, inputs, outputs = ports_of(export_verilog(make(), **options))
    pattern = r"^    (\w+) +: (in|out) +std_logic(?:_vector\((\d+) downto 0\))?;? +-- \w"
    ports = re.findall(pattern, exported("gapless"), re.MULTILINE)
    for mode, widths in ("in", inputs), ("out", outputs):
        assert {port: int(top or 0) + 1 for port, way, top in ports if way == mode} == widths


def test_no_signal_or_entity_can_clash_with_a_name_in_the_functions():
    code = re.sub(r"--.*|'\w'|'range", "", "\n".join(vhdl_writer._FUNCTIONS.values()))
    assert set(re.findall(r"\b[a-z]\w+", code)) <= VHDL_RESERVED


@pytest.mark.parametrize(
    "name", ["", "1st", "_a", "a_", "a__b", "é", "Entity", "CLK", "unsigned", "work", "choose"]
)
def test_bad_entity_names(name):
    with pytest.raises(InputError, match="entity name"):
        export_vhdl(Generator(4), name=name)


@pytest.mark.long
@pytest.mark.parametrize("name", ["wire", "Engine_Bits", "taken", "line"])
def test_an_entity_may_have_a_name_that_the_files_use_inside(name, tmp_path):
    vhdl = export_vhdl(Generator(4), name=name)
    write_for_tool(tmp_path / "core.vhd", vhdl)
    write_for_tool(
        tmp_path / "bench.vhd", export_testbench(Generator(4), name=name, language="vhdl")
    )
    run("ghdl", "-a", "core.vhd", "bench.vhd", cwd=tmp_path)
    assert run("ghdl", "-r", f"{name}_tb", cwd=tmp_path).stdout.startswith("PASS")


def test_the_command_in_the_header_makes_the_same_bytes(tmp_path):
    text = exported("window")
    arguments = shlex.split(re.search(r"--\s+debruijn (vhdl .*)", text)[1])
    debruijn(*arguments, cwd=tmp_path)
    assert (tmp_path / arguments[-1]).read_bytes() == text.encode()


def test_a_bench_for_another_core_is_refused_and_nothing_is_written(cli, tmp_path):
    files = ["-o", tmp_path / "core.vhd", "--testbench", tmp_path / "bench.vhd"]
    assert_refused(cli("vhdl", "-n", 5, "--core", "checker", *files), "only a generator has")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("right", "wrong", "verdict"),
    [
        ("", "", "PASS"),
        ("word <= s_axis_tdata &", 'word <= "U" & s_axis_tdata(6 downto 0) &', "a wrong word"),
        ("m_axis_tvalid <= '1' when", "m_axis_tvalid <= '0' when", "the data stopped"),
    ],
)
def test_the_example_passes_neither_unknown_data_nor_silence(right, wrong, verdict, tmp_path):
    example = (REPOSITORY / "examples/vhdl/datapath_tb.vhd").read_text(encoding="utf-8")
    assert right in example
    write_for_tool(tmp_path / "all.vhd", source_and_sink() + example.replace(right, wrong))
    run("ghdl", "-a", "all.vhd", cwd=tmp_path)
    result = run("ghdl", "-r", "datapath_tb", cwd=tmp_path, check=False)
    assert verdict in result.stdout and (result.returncode == 0) == (verdict == "PASS")


@cache
def source_and_sink():
    source = export_vhdl(Generator(12, width=8), name="source")
    return source + export_vhdl(Checker(12, width=16, start=0), name="sink")
