"""Circuits and their Verilog export."""
