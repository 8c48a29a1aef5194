"""Top levels for iCE40 boards: building, flashing, and reading the serial port."""

from debruijn.boards.bitstream import Build, build
from debruijn.boards.capturing import Capture, capture, verify_port
from debruijn.boards.design import Design
from debruijn.boards.listing import BOARD_NAMES, describe_board
from debruijn.boards.programming import Flash, flash

__all__ = [
    "BOARD_NAMES",
    "Build",
    "Capture",
    "Design",
    "Flash",
    "build",
    "capture",
    "describe_board",
    "flash",
    "verify_port",
]
