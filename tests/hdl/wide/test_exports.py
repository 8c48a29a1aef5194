"""Each design for words wider than the order, as Verilog with options, under its own bench."""

import pytest

from support.review import assert_passes_review, icarus
from support.tools import debruijn, needs

GENERATOR = "--gapless --invert --bit-order msb --start -700"
CHECKER = "--core checker --auto-invert"


@needs("iverilog", "verilator")
@pytest.mark.long
@pytest.mark.sampled
@pytest.mark.parametrize("options", [GENERATOR, CHECKER], ids=["generator", "checker"])
@pytest.mark.parametrize(("order", "width"), [(10, 80), (12, 66), (17, 40)])
def test_it_passes_review_and_its_bench(order, width, options, tmp_path):
    flags = f"verilog -n {order} --width {width} {options} -o core.v --testbench bench.v"
    debruijn(*flags.split(), cwd=tmp_path)
    file = assert_passes_review((tmp_path / "core.v").read_text(), tmp_path)
    assert "PASS" in icarus(tmp_path, file, "bench.v").stdout
