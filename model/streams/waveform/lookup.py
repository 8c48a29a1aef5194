"""Find the signal that a user means by a flag such as --data-column."""

import re
from collections.abc import Sequence

from debruijn.model.errors import InputError, quoted
from debruijn.model.parameters import MAX_WORD
from debruijn.model.streams.waveform.names import buses, home, prominence
from debruijn.model.streams.waveform.signals import PIN, RANGE, Pins, Signal

_LONGEST_LIST = 160  # characters


def _matches(paths: Sequence[str], name: str) -> list[int]:
    """Return the paths that are `name`, or else those that end with it in any letter case."""
    ending = re.compile(rf"(.*[./|])?{re.escape(name)}", re.IGNORECASE)
    short = [RANGE.sub("", path).rstrip() for path in paths]
    return (
        [at for at, path in enumerate(paths) if path == name]
        or [at for at, path in enumerate(short) if path == name]
        or [at for at in range(len(paths)) if any(map(ending.fullmatch, (paths[at], short[at])))]
    )


def listed(names: Sequence[str]) -> str:
    """Join as many of the names as suit a one-line message, and count the others."""
    count = 1
    while count < len(names) and len(", ".join(names[: count + 1])) <= _LONGEST_LIST:
        count += 1
    return ", ".join(names[:count]) + f" and {len(names) - count} more" * (count < len(names))


def choices(signals: Sequence[Signal]) -> str:
    """List the signals that hold levels, the outermost first."""
    return listed([quoted(str(each)) for each in sorted(signals, key=prominence) if each.width])


def check_width(signal: Signal, role: str) -> None:
    """Refuse a signal that holds no logic levels, or is too wide for its role."""
    name, widest = quoted(str(signal)), MAX_WORD if role in ("data", "keep") else 1
    if signal.holds == "text":
        raise InputError(
            f"the {role} column {name} holds no numbers: export it in hex, and do not mix notations"
        )
    if not signal.width:
        what = "is an analog trace" if signal.holds == "volts" else "holds no levels"
        raise InputError(f"the {role} column {name} {what}: export digital channels")
    if signal.width > widest:
        raise InputError(f"the {role} column {name} has {signal.width} bits: the limit is {widest}")


def signal(signals: Sequence[Signal], role: str, choice: object) -> int:
    """Find the signal with this name, or whose path ends with it, or with this number from 1."""
    name = str(choice).strip()
    found = _matches([*map(str, signals)], name)
    if not found and name in map(str, range(1, len(signals) + 1)):
        found = [int(name) - 1]
    if not found:
        raise InputError(
            f"there is no {role} column {quoted(name)}: "
            f"choose from {choices(signals)}, or 1 to {len(signals)}"
        )
    depth = min(len(home(signals[at])) for at in found)
    outermost = [at for at in found if len(home(signals[at])) == depth]
    if len({str(signals[at]) for at in outermost}) > 1:
        rivals = choices([signals[at] for at in outermost])
        raise InputError(f"the {role} column {quoted(name)} could be any of {rivals}: give one")
    check_width(signals[outermost[0]], role)
    return outermost[0]


def _bus_of_pins(signals: Sequence[Signal], name: str) -> Pins | None:
    """Find the one bus of this name that was captured as pins, such as q for q[0] and q[1]."""
    stems = [pin[1] if (pin := PIN.fullmatch(str(each))) else "" for each in signals]
    found = buses(signals, [at for at in _matches(stems, name) if stems[at] and signals[at].width])
    return found[0] if len(found) == 1 else None


def bus(signals: Sequence[Signal], role: str, choice: object) -> Pins:
    """Find one signal, or the pins of a bus: by its name, a list, or names with commas between."""
    if isinstance(choice, str) and not _matches([*map(str, signals)], choice.strip()):
        if pins := _bus_of_pins(signals, choice.strip()):
            return pins
        choice = choice.split(",")
    names = choice if isinstance(choice, Sequence) and not isinstance(choice, str) else [choice]
    pins = tuple(signal(signals, role, name) for name in names)
    if not pins or len(set(pins)) < len(pins):
        raise InputError(f"the {role} columns must be one or more, each named once")
    return pins
