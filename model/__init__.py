"""The software model: generate the sequences, locate windows, and read, verify or analyse streams.

Nothing in this package describes a circuit. It defines what the circuits must produce.

A *window* is n consecutive bits of a sequence of order n. It is written as a string of 0 and 1,
oldest bit first. Longer stretches of bits are NumPy uint8 arrays with one element for each bit. A
function that takes `alphabet` also works with 3 to 16 symbols, which are written 0 to 9 and a to f.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from debruijn.model.analysis.analysis import Analysis, analyze, analyze_file
    from debruijn.model.analysis.plots import plot
    from debruijn.model.analysis.symbols import SymbolAnalysis
    from debruijn.model.edgeform.positions import locate, locate_all, window_at
    from debruijn.model.errors import InputError, ToolError
    from debruijn.model.generation import generate, generate_chunks
    from debruijn.model.paper.cycles import (
        CycleJoining,
        cycles_of,
        has_largest_runs,
        has_smallest_runs,
        marked_cycles,
    )
    from debruijn.model.paper.euler import fleury, hierholzer
    from debruijn.model.paper.golden import golden_bits, next_window
    from debruijn.model.parameters import RULES
    from debruijn.model.streams import FORMATS, read_bits, write_bits
    from debruijn.model.verification.report import (
        Slip,
        Stretch,
        Verification,
        WrongBit,
        WrongPacketEnd,
    )
    from debruijn.model.verification.symbols.report import SymbolVerification, WrongSymbol
    from debruijn.model.verification.verify import verify
    from debruijn.model.words import generate_packets, generate_words

__all__ = [
    "FORMATS",
    "RULES",
    "Analysis",
    "CycleJoining",
    "InputError",
    "Slip",
    "Stretch",
    "SymbolAnalysis",
    "SymbolVerification",
    "ToolError",
    "Verification",
    "WrongBit",
    "WrongPacketEnd",
    "WrongSymbol",
    "analyze",
    "analyze_file",
    "cycles_of",
    "fleury",
    "generate",
    "generate_chunks",
    "generate_packets",
    "generate_words",
    "golden_bits",
    "has_largest_runs",
    "has_smallest_runs",
    "hierholzer",
    "locate",
    "locate_all",
    "marked_cycles",
    "next_window",
    "plot",
    "read_bits",
    "verify",
    "window_at",
    "write_bits",
]

# Where each public name is defined. Its module is imported on first use, so that a command does not
# wait for the parts that it never calls. The imports above tell the same to type checkers.
_MODULES = {
    "analysis.analysis": ("Analysis", "analyze", "analyze_file"),
    "analysis.plots": ("plot",),
    "analysis.symbols": ("SymbolAnalysis",),
    "edgeform.positions": ("locate", "locate_all", "window_at"),
    "errors": ("InputError", "ToolError"),
    "generation": ("generate", "generate_chunks"),
    "paper.cycles": (
        "CycleJoining",
        "cycles_of",
        "has_largest_runs",
        "has_smallest_runs",
        "marked_cycles",
    ),
    "paper.euler": ("fleury", "hierholzer"),
    "paper.golden": ("golden_bits", "next_window"),
    "parameters": ("RULES",),
    "streams": ("FORMATS", "read_bits", "write_bits"),
    "verification.report": ("Slip", "Stretch", "Verification", "WrongBit", "WrongPacketEnd"),
    "verification.symbols.report": ("SymbolVerification", "WrongSymbol"),
    "verification.verify": ("verify",),
    "words": ("generate_packets", "generate_words"),
}

if not TYPE_CHECKING:  # a type checker would otherwise accept any name

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        if name.isidentifier() and find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")  # a submodule, such as `errors`
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
