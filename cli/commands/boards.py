"""List the supported boards, with their pins.

A pin is shown as Amaranth's connector and number, and then as the FPGA package's pin.
"""

import argparse

from debruijn.boards import BOARD_NAMES, describe_board

EXAMPLE = """\
debruijn boards
debruijn boards icestick"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("boards", nargs="*", metavar="BOARD", help="a name, or module:Class")


def run(options: argparse.Namespace) -> int:
    described = {board: describe_board(board) for board in options.boards or BOARD_NAMES}
    for board, facts in described.items():
        print(board, *(f"  {label + ':':<15}{fact}" for label, fact in facts.items()), sep="\n")
    return 0
