"""What the right bits are, and where. A window is a string of 0 and 1, oldest bit first."""

from debruijn.model.errors import InputError, ToolError
from debruijn.model.golden import golden_bits, next_window
from debruijn.model.parameters import RULES

__all__ = ["RULES", "InputError", "ToolError", "golden_bits", "next_window"]
