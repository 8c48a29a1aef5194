"""The ports that every engine has."""

from typing import Any

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out


def transfer_layout(width: int = 1) -> Any:
    """One transfer: `data`, first bit in bit 0, and `last` if it holds a period's last bit."""
    return data.StructLayout({"data": width, "last": 1})


def generator_signature(
    order: int, *, width: int = 1, show_window: bool = False, loadable: bool = False
) -> wiring.Signature:
    members = {"stream": Out(stream.Signature(transfer_layout(width)))}
    if show_window:
        members["window"] = Out(order)
    if loadable:
        members |= {"load": In(1), "load_window": In(order)}
    return wiring.Signature(members)
