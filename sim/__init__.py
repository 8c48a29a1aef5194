"""Running circuits against the model."""

from debruijn.sim.driver import check_stream, simulate
from debruijn.sim.trace import MismatchError, Simulation

__all__ = ["MismatchError", "Simulation", "check_stream", "simulate"]
