"""Exporting a core and its test bench as Verilog-2005."""
