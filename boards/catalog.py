"""The table of supported boards, and the loading of Amaranth platforms.

`BOARDS` has one `Board` for each name that `--board` accepts. It adds what an Amaranth platform
does not say: which header pins are free, which USB bridge carries the UART, and how the board is
programmed. `find_board` looks a name up, or makes a `Board` for a user's own platform.
"""

import importlib
import inspect
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from amaranth.vendor import SiliconBluePlatform

from debruijn.boards.clocks import OSCILLATORS
from debruijn.boards.usb import ADAPTER, CH340, FT2232H, ICELINK, Bridge
from debruijn.model.errors import InputError, quoted
from debruijn.model.parameters import check_choice

# The `programmer` of a BlackIce. It is not an external command: see flashing/iceboot.py.
ICEBOOT = ("iceboot",)
_FT2232H_ID, _FT232H_ID = "0403:6010", "0403:6014"


class Die(NamedTuple):
    """An iCE40 die. Several devices share each one, and their bitstreams look alike."""

    name: str
    """The name that IceStorm's tools give it."""
    cells: int
    """The logic cells that nextpnr can use."""


# By nextpnr's option for the device.
_DIES = {
    "--lp384": Die("384", 384),
    **dict.fromkeys(("--lp1k", "--hx1k"), Die("1k", 1280)),
    "--u4k": Die("u4k", 3520),
    "--up5k": Die("5k", 5280),
    **dict.fromkeys(("--lp8k", "--hx8k"), Die("8k", 7680)),
}


def die_of(platform: Any) -> Die:
    return _DIES[platform._nextpnr_device_options[platform.device]]


@dataclass(frozen=True)
class Board:
    """What this package needs to know about one board."""

    title: str
    platform: str | type
    """An Amaranth platform: the class, or `module:Class`."""
    header: tuple[str, ...] = ()
    """Free pins. By default the first four are data, bit clock, sync and the loopback's input."""
    header_uart: tuple[str, ...] = ()
    """The UART's transmit and receive pins, if the platform has no `uart` resource."""
    bridge: Bridge = ADAPTER
    """The chip or adapter that connects the UART to USB."""
    programmer: tuple[str, ...] = ()
    """The programmer's command without the bitstream's path, or `ICEBOOT`. Empty if unknown."""
    usb_id: str | None = None
    """The programming interface's `vendor:product`, for diagnosing a failure."""
    jumpers: str = ""
    """Advice to show if programming fails, for a board whose jumpers route the programmer."""

    @property
    def loads_sram(self) -> bool:
        """Whether the programmer configures the FPGA directly, without writing the flash."""
        return self.programmer == ("iceprog", "-S")

    @property
    def suits_openfpgaloader(self) -> bool:
        """Whether the board is wired like openFPGALoader's `ice40_generic`.

        A user's own platform may be wired that way, so it counts too.
        """
        return self.usb_id == _FT2232H_ID or not self.programmer


def _connector_pins(connector: str, pins: str) -> tuple[str, ...]:
    """Amaranth's names for a connector's pins, given as numbers and ranges such as "1-4 7"."""
    spans = ([int(end) for end in span.split("-")] for span in pins.split())
    return tuple(f"{connector}:{pin}" for span in spans for pin in range(span[0], span[-1] + 1))


def _pmod_pins(*numbers: int) -> tuple[str, ...]:
    """The eight signal pins of each of these Pmod connectors."""
    return tuple(pin for number in numbers for pin in _connector_pins(f"pmod_{number}", "1-4 7-10"))


BOARDS = {
    "icestick": Board(
        "Lattice iCEstick",
        "amaranth_boards.icestick:ICEStickPlatform",
        header=_pmod_pins(0) + _connector_pins("j_1", "3-10") + _connector_pins("j_3", "3-10"),
        bridge=FT2232H,
        programmer=("iceprog",),
        usb_id=_FT2232H_ID,
    ),
    "icebreaker": Board(
        "iCEBreaker",
        "amaranth_boards.icebreaker:ICEBreakerPlatform",
        header=_pmod_pins(0, 1),
        bridge=FT2232H,
        programmer=("iceprog",),
        usb_id=_FT2232H_ID,
    ),
    "hx8k": Board(
        "Lattice iCE40-HX8K breakout board",
        "amaranth_boards.ice40_hx8k_b_evn:ICE40HX8KBEVNPlatform",
        header=_connector_pins("j_2", "5 6 9-14 17-22 25-30 33-38")
        + _connector_pins("j_4", "5 6 9-14 17-21 25-30 33-38"),
        bridge=FT2232H,
        programmer=("iceprog", "-S"),
        usb_id=_FT2232H_ID,
        jumpers="set the jumpers for SRAM: J6 across 1-2 and 3-4, and J7 off",
    ),
    "nandland-go": Board(
        "Nandland Go",
        "amaranth_boards.nandland_go:NandlandGoPlatform",
        header=_pmod_pins(0),
        bridge=FT2232H,
        programmer=("iceprog",),
        usb_id=_FT2232H_ID,
    ),
    "icesugar": Board(
        "iCESugar",
        "amaranth_boards.icesugar:ICESugarPlatform",
        header=_pmod_pins(1, 2),
        bridge=ICELINK,
        programmer=("icesprog",),
        usb_id="1d50:602b",
    ),
    "icesugar-nano": Board(
        "iCESugar-nano",
        "amaranth_boards.icesugar_nano:ICESugarNanoPlatform",
        header=_pmod_pins(2),
        bridge=ICELINK,
        programmer=("icesprog",),
        usb_id="1d50:602b",
    ),
    "blackice": Board(
        "BlackIce",
        "amaranth_boards.blackice:BlackIcePlatform",
        header=_pmod_pins(1, 2, 3, 4, 5),
        bridge=CH340,
        programmer=ICEBOOT,
    ),
    "blackice-ii": Board(
        "BlackIce II",
        "amaranth_boards.blackice_ii:BlackIceIIPlatform",
        header=_pmod_pins(1, 2, 3, 4, 5),
        bridge=CH340,
        programmer=ICEBOOT,
    ),
    "tinyfpga-bx": Board(
        "TinyFPGA BX",
        "amaranth_boards.tinyfpga_bx:TinyFPGABXPlatform",
        header=_connector_pins("gpio_0", "1-4 7-24"),
        header_uart=_connector_pins("gpio_0", "5 6"),
        programmer=("tinyprog", "-p"),
        usb_id="1d50:6130",
    ),
    "up5k": Board(
        "Lattice iCE40 UltraPlus breakout board",
        "amaranth_boards.ice40_up5k_b_evn:ICE40UP5KBEVNPlatform",
        header=_connector_pins("pmod_0", "7-10") + _connector_pins("j_2", "2 4 6-18 20"),
        header_uart=_connector_pins("j_1", "8 10"),
        programmer=("iceprog",),
        usb_id=_FT2232H_ID,
        jumpers="set the jumpers of J6 for programming the flash",
    ),
    "upduino-v2": Board(
        "UPduino v2",
        "amaranth_boards.upduino_v2:UpduinoV2Platform",
        header=_connector_pins("j_0", "3-12 15 16") + _connector_pins("j_1", "2-16"),
        header_uart=_connector_pins("j_0", "13 14"),
        programmer=("iceprog",),
        usb_id=_FT232H_ID,
    ),
    "upduino-v3": Board(
        "UPduino v3",
        "amaranth_boards.upduino_v3:UpduinoV3Platform",
        header=_connector_pins("j_0", "7-16 19 20") + _connector_pins("j_1", "6-20"),
        header_uart=_connector_pins("j_0", "17 18"),
        programmer=("iceprog",),
        usb_id=_FT232H_ID,
    ),
}


def _import_platform(reference: str) -> Any:
    """The class that `reference` names as `module:Class`."""
    module, _, name = reference.rpartition(":")
    # A user's module is likely to be in the working folder, which a console script does not search.
    sys.path.append(here := str(Path.cwd()))
    try:
        return getattr(importlib.import_module(module), name)
    except Exception as error:
        raise InputError(
            f"cannot load the platform {quoted(reference, 80)}: {error}; give it as module:Class"
        ) from None
    finally:
        sys.path.remove(here)


def new_platform(board: Board) -> Any:
    """A new, validated instance of the board's platform. An instance can be built only once."""
    kind = _import_platform(board.platform) if isinstance(board.platform, str) else board.platform
    if not isinstance(kind, type) or not issubclass(kind, SiliconBluePlatform):
        raise InputError(f"{board.title} is no iCE40 platform: it must be a SiliconBluePlatform")
    if inspect.isabstract(kind) or not getattr(kind, "default_clk", None):
        raise InputError(f"{board.title} needs a device, package, resources and default_clk")
    try:
        platform = kind()
    except Exception as error:
        raise InputError(f"{board.title} cannot be made without arguments: {error}") from None
    check_choice("device", platform.device, platform._nextpnr_device_options)
    for name in (platform.default_clk, platform.default_rst):
        if name not in (None, *OSCILLATORS) and (name, 0) not in platform.resources:
            raise InputError(f"{board.title} has no resource {quoted(name)}, number 0: add it")
    # Amaranth needs this divider to report the oscillator's frequency. `add_clock` sets it later.
    if platform.default_clk == "SB_HFOSC" and not hasattr(platform, "hfosc_div"):
        platform.hfosc_div = 0
    return platform


def _normalised(name: str) -> str:
    """A board's name without capitals or punctuation, so that "BlackIce_II" is found too."""
    return "".join(filter(str.isalnum, name.lower()))


def find_board(board: str | type) -> Board:
    """The entry for a name in `BOARDS`, or a new one for `module:Class` or a platform class.

    For a user's own platform, the free header pins are taken to be those of Pmod 0, if it has one.
    """
    if isinstance(board, str) and ":" not in board:
        for name, entry in BOARDS.items():
            if _normalised(name) == _normalised(board):
                return entry
        raise InputError(
            f"unknown board {quoted(board)}: choose from {', '.join(BOARDS)}, or give module:Class"
        )
    title = board.rpartition(":")[2] if isinstance(board, str) else getattr(board, "__name__", "")
    pmod = new_platform(Board(title, board)).connectors.get(("pmod", 0))
    pins = pmod.mapping if pmod else ()
    return Board(title, board, header=tuple(f"pmod_0:{pin}" for pin in pins))
