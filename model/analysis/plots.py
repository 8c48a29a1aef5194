"""Plots of a sequence's running balance, its power spectrum, and its tree of joined cycles.

`plot` checks the arguments and calls one of the `_draw_` functions. The balance and the spectrum
are drawn beside those of a PRBS of the same order, which `prbs` generates. matplotlib is an
optional dependency, so it is imported only when a plot is drawn.
"""

import io
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from debruijn.model.bitarrays import Bits
from debruijn.model.errors import InputError, ToolError, quoted
from debruijn.model.files import FilePath, replacing
from debruijn.model.generation import generate
from debruijn.model.paper.cycles import CycleJoining
from debruijn.model.paper.golden import REPRESENTS
from debruijn.model.parameters import MIN_ORDER, RULES, check_choice, check_integer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The taps of a maximal-length LFSR for each order. Each new bit is the XOR of the bit `order`
# places back and the bits at these distances, so 15: (14,) stands for x^15 + x^14 + 1.
_TAPS = {
    2: (1,),
    3: (2,),
    4: (3,),
    5: (3,),
    6: (5,),
    7: (6,),
    8: (6, 5, 4),
    9: (5,),
    10: (7,),
    11: (9,),
    12: (11, 10, 4),
    13: (12, 11, 8),
    14: (13, 12, 2),
    15: (14,),
    16: (15, 13, 4),
    17: (14,),
    18: (11,),
    19: (18, 17, 14),
    20: (17,),
    21: (19,),
    22: (21,),
    23: (18,),
    24: (23, 22, 17),
}
MAX_PRBS_ORDER = max(_TAPS)

_MAX_ORDERS = {"balance": MAX_PRBS_ORDER, "spectrum": MAX_PRBS_ORDER, "tree": 9}
PLOTS = tuple(_MAX_ORDERS)

_POINTS = 1024  # positions along a balance curve
_BANDS = 160  # the most frequency bands in a spectrum; they are spaced logarithmically


def prbs(order: int) -> Bits:
    """Return one period of the PRBS of this order: 2^n - 1 bits, beginning with n ones."""
    bits = np.zeros((1 << order) - 1, dtype=np.uint8)
    bits[:order], filled, scale = 1, order, 1
    while filled < len(bits):
        # The sequence also obeys the square of its polynomial, in which every tap distance is
        # doubled. With longer distances, more bits can be computed in one array operation.
        if filled >= 2 * scale * order:
            scale *= 2
        count = min(scale * min(_TAPS[order]), len(bits) - filled)
        for tap in (order, *_TAPS[order]):
            bits[filled : filled + count] ^= bits[filled - scale * tap :][:count]
        filled += count
    return bits


def _curves(order: int, rules: Sequence[str]) -> Iterator[tuple[Bits, dict[str, Any]]]:
    """Yield one period of the PRBS and then of each rule, each with the style of its line."""
    yield prbs(order), {"label": f"PRBS{order}", "color": "0.6", "linewidth": 1}
    for rule in rules:
        yield generate(order, rule=rule), {"label": rule, "linewidth": 1}


def _draw_balance(figure: "Figure", order: int, rules: Sequence[str]) -> None:
    """Plot the number of ones minus the number of zeros up to each position."""
    axes = figure.subplots()
    for bits, style in _curves(order, rules):
        balance = np.append(np.int32(0), np.cumsum(2 * bits.view(np.int8) - 1, dtype=np.int32))
        places = np.arange(0, len(balance), max((1 << order) // _POINTS, 1))
        if len(places) < len(balance):
            # Each point stands for many bits, so draw both their minimum and their maximum.
            extremes = [pick.reduceat(balance, places) for pick in (np.minimum, np.maximum)]
            places, balance = places.repeat(2), np.stack(extremes, axis=1).ravel()
        axes.plot(places, balance, **style)
    axes.set(title=f"Running balance, order {order}", xlabel="position", ylabel="ones minus zeros")


def _draw_spectrum(figure: "Figure", order: int, rules: Sequence[str]) -> None:
    """Plot the power spectrum of the bits as levels of +1 and -1, averaged within each band."""
    axes = figure.subplots()
    for bits, style in _curves(order, rules):
        power = np.abs(np.fft.rfft(2 * bits.astype(np.float32) - 1)[1:]) ** 2 / len(bits)
        bands = np.unique(np.geomspace(1, len(power), _BANDS).astype(int)) - 1
        sizes = np.diff(bands, append=len(power))
        mean = np.maximum(np.add.reduceat(power, bands) / sizes, 1e-6)
        middles = (bands + (sizes + 1) / 2) / len(bits)
        axes.semilogx(middles, 10 * np.log10(mean), **style)
    axes.set(
        title=f"Power spectrum, order {order}",
        xlabel="frequency (cycles per bit)",
        ylabel="mean power in each band (dB above white noise)",
    )


def _draw_tree(figure: "Figure", order: int, rules: Sequence[str]) -> None:
    """Draw the tree of joined cycles of the first rule, with a column for each depth."""
    tree = CycleJoining(REPRESENTS[rules[0]]).tree(order)
    positions: dict[int, tuple[int, float]] = {}
    leaves = 0

    def place(index: int, depth: int) -> float:
        """Give each cycle of this subtree a column and a row, and return the row of its root."""
        nonlocal leaves
        rows = [place(at, depth + 1) for at, child in enumerate(tree) if child.parent == index]
        leaves += not rows
        positions[index] = depth, (rows[0] + rows[-1]) / 2 if rows else leaves
        return positions[index][1]

    place(0, 0)
    depth = max(column for column, _ in positions.values())
    figure.set_size_inches(max((depth + 1) * (0.55 + 0.085 * order), 6), 1 + 0.45 * leaves)
    axes = figure.subplots()
    for index, (cycle, window, parent) in enumerate(tree):
        if parent is not None:
            # A line changes rows only in the gap between two columns, so it never crosses a box.
            (left, upper), (right, lower) = positions[parent], positions[index]
            gap = (left + right) / 2
            axes.plot([left, gap, gap, right], [upper, upper, lower, lower], color="0.5", lw=1)
        box = {"boxstyle": "round", "facecolor": "#ffe8b0" if parent is None else "#e3eefa"}
        label = f"{window}\n({len(cycle)})"
        axes.text(
            *positions[index], label, size=8, family="monospace", ha="center", va="center", bbox=box
        )
    axes.set(xlim=(-0.5, depth + 0.5), ylim=(leaves + 0.5, 0.5))
    axes.set_title(
        f"Joined cycles of rule {rules[0]}, order {order}\n"
        "Each shows its representative and (its length); the root is on the left",
        size=10,
    )
    axes.set_axis_off()


def _drawn(kind: str, order: int, rules: Sequence[str]) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.5), dpi=120, layout="constrained")
    draw = {"balance": _draw_balance, "spectrum": _draw_spectrum, "tree": _draw_tree}[kind]
    draw(figure, order, rules)
    if kind != "tree":
        figure.axes[0].grid(alpha=0.3)
        figure.legend(loc="outside right upper")
    return figure


def _as_png(figure: "Figure") -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png")
    return file.getvalue()


def plot(
    kind: str, order: int, output: FilePath | None = None, *, rules: Sequence[str] | None = None
) -> "Figure | None":
    """Draw a plot of one or more sequences, and save it as SVG or PNG, or return its figure.

    Parameters
    ----------
    kind
        "balance" for the running count of ones minus zeros, or "spectrum" for the power spectrum.
        Both include a PRBS of the same order for comparison. "tree" shows how one rule joins the
        cycles of the shift register.
    order
        From 2 to 24, or to 9 for a tree.
    output
        The file to write. Its name must end in .svg or .png. If it is left out, no file is written.
    rules
        Names from `RULES`. A balance or spectrum plot also takes "one", and by default shows `same`
        and `opposite`. A tree takes one rule, by default `same`.

    Returns
    -------
    matplotlib.figure.Figure or None
        The figure if `output` is None. A notebook shows it when it is the value of a cell.

    Raises
    ------
    InputError
        If an argument is out of range, or `output` cannot be written.
    ToolError
        If matplotlib is not installed.

    Examples
    --------
    >>> from debruijn.model import plot
    >>> plot("balance", 15, "balance.png", rules=["same", "lc"])  # doctest: +SKIP
    >>> plot("tree", 6)  # doctest: +SKIP
    <Figure size ... with 1 Axes>
    """
    most = _MAX_ORDERS[check_choice("plot", kind, PLOTS)]
    order = check_integer(f"the order of a {kind} plot", order, MIN_ORDER, most)
    rules = [rules] if isinstance(rules, str) else rules or RULES[: 1 if kind == "tree" else 2]
    allowed = RULES if kind == "tree" else (*RULES, "one")
    rules = list(dict.fromkeys(check_choice("rule", rule, allowed) for rule in rules))
    if kind == "tree" and len(rules) > 1:
        raise InputError(f"a tree shows one rule, not {len(rules)}")
    if output is not None and (suffix := Path(output).suffix.lower()) not in (".svg", ".png"):
        raise InputError(f"a picture's name must end in .svg or .png, not {quoted(str(output))}")
    try:
        from matplotlib import rc_context
    except ImportError:
        raise ToolError(
            "plots need matplotlib, the optional extra `plot`: pip install matplotlib"
        ) from None

    if output is None:
        figure = _drawn(kind, order, rules)
        # Until pyplot has been used, a notebook shows a figure only if it has this method.
        vars(figure)["_repr_png_"] = partial(_as_png, figure)
        return figure
    # A fixed salt for the SVG's IDs, and no date in the metadata, make the file reproducible.
    with replacing(output) as file, rc_context({"svg.hashsalt": "debruijn"}):
        metadata = {"Date": None, "Creator": None} if suffix == ".svg" else {"Software": None}
        _drawn(kind, order, rules).savefig(file, format=suffix[1:], metadata=metadata)
    return None
