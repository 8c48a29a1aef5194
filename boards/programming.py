"""Building a design and putting it on the board."""

import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from amaranth.build.run import LocalBuildProducts

from debruijn.boards.bitstream import Build, build
from debruijn.boards.catalog import Board, new_platform
from debruijn.boards.design import Design
from debruijn.boards.usb import SERIAL_PERMISSION, diagnosis
from debruijn.model.errors import InputError, ToolError
from debruijn.model.files import FilePath
from debruijn.model.parameters import check_choice

PROGRAMMERS = ("board", "openfpgaloader")
DEFAULT_DEVICE = "/dev/ttyACM0"

_OPENFPGALOADER = ("openFPGALoader", "-b", "ice40_generic", "-f")
_REMEDIES = {
    "iceprog": "install IceStorm (on Debian, the package fpga-icestorm)",
    "icesprog": "build it from the tools folder of the iCESugar project",
    "tinyprog": "run pip install tinyprog",
    "openFPGALoader": "install it (on Debian, the package openfpgaloader)",
}


@dataclass(frozen=True, kw_only=True)
class Flash:
    build: Build
    command: str
    """What ran, or in a dry run would have."""


def _program_of(words: tuple[str, ...]) -> str:
    """As with Amaranth, a variable such as ICEPROG may name the program."""
    return os.environ.get(words[0].upper(), words[0]) if words[0] in _REMEDIES else words[0]


def _choose(board: Board, programmer: str | None) -> tuple[str, ...]:
    """The command before the bitstream's path. None at all leaves it to the user's platform."""
    if programmer is None:
        absent = board.programmer and not shutil.which(_program_of(board.programmer))
        usable = board.suits_openfpgaloader and shutil.which(_program_of(_OPENFPGALOADER))
        return _OPENFPGALOADER if absent and usable else board.programmer
    if board.programmer and programmer == board.programmer[0]:
        return board.programmer
    if check_choice("programmer", programmer, PROGRAMMERS) == "board":
        return board.programmer
    if not board.suits_openfpgaloader:
        raise InputError(f"openFPGALoader is not set up for {board.title}: use --programmer board")
    return _OPENFPGALOADER


def _check_ready(board: Board, words: tuple[str, ...], device: str) -> None:
    if words == ("cp",):
        if not Path(device).is_char_device():
            raise ToolError(
                f"no board at {device}: plug in its programming port, or name it with --device"
            )
        if not os.access(device, os.W_OK):
            raise ToolError(f"you have no permission for {device}: {SERIAL_PERMISSION}")
    elif words and not shutil.which(_program_of(words)):
        other = ", or openFPGALoader" * (board.suits_openfpgaloader and words == board.programmer)
        raise ToolError(f"{_program_of(words)} is missing: {_REMEDIES[words[0]]}{other}")


def _commands(words: tuple[str, ...], bitstream: Path, device: str) -> list[list[str]]:
    # A name that opens with a dash must not read as an option.
    path = str(bitstream.resolve() if str(bitstream).startswith("-") else bitstream)
    if words == ("cp",):
        raw = ["stty", "-f" if sys.platform == "darwin" else "-F", device, "raw", "-echo"]
        return [raw, ["cp", path, device]]
    return [[_program_of(words), *words[1:], path]]


def _program_by_platform(board: Board, bitstream: Path) -> None:
    try:
        new_platform(board).toolchain_program(LocalBuildProducts(bitstream.parent), "top")
    except NotImplementedError:
        raise ToolError(
            f"{board.title} has no toolchain_program: add one, or use --programmer openfpgaloader"
        ) from None
    except FileNotFoundError as error:
        raise ToolError(f"{error.filename} is missing: {board.title} needs it on PATH") from None
    except (OSError, subprocess.SubprocessError) as error:
        raise ToolError(f"programming failed ({error}): {diagnosis(None)}") from None


def flash(
    design: Design,
    output: FilePath,
    *,
    programmer: str | None = None,
    device: str | None = None,
    dry_run: bool = False,
) -> Flash:
    """Build `design` in the folder `output`, always afresh, and program the board with it.

    `programmer` is "board", for the board's own, or "openfpgaloader"; by default the first that is
    installed. `device` is for boards that are programmed through a serial device.
    """
    board, words = design.board, _choose(design.board, programmer)
    if device is not None and words != ("cp",):
        raise InputError(f"{board.title} is not programmed through a device: leave out --device")
    device = str(Path(DEFAULT_DEVICE if device is None else device).absolute())
    if not dry_run:
        _check_ready(board, words, device)
    built = build(design, output)
    if not words:
        if not dry_run:
            _program_by_platform(board, built.bitstream)
        return Flash(build=built, command=f"{board.title}.toolchain_program: {built.bitstream}")
    commands = _commands(words, built.bitstream, device)
    for command in [] if dry_run else commands:
        if status := subprocess.run(command, stdin=subprocess.DEVNULL).returncode:
            raise ToolError(f"{command[0]} failed with status {status}: {diagnosis(board.usb_id)}")
    return Flash(build=built, command=" && ".join(map(shlex.join, commands)))
