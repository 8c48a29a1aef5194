"""A FuseSoC generator. Its parameters are the options of `debruijn verilog`, without the dashes."""

import subprocess
import sys

from fusesoc.capi2.generator import Generator

generator = Generator()
parameters = dict(generator.config or {})
files = {"output": "core.v"}
if parameters.pop("testbench", False):
    files["testbench"] = "bench.v"
if not isinstance(parameters.get("seed", ""), str):
    sys.exit("put the seed in quotes, or YAML reads it as a number")

flags = [
    f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
    for name, value in (parameters | files).items()
    if value is not False
]
if status := subprocess.run(["debruijn", "verilog", *flags]).returncode:
    sys.exit(status)
generator.add_files(list(files.values()), file_type="verilogSource-2005")
generator.write()
