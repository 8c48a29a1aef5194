"""The expected values in tests/vectors, and the golden model as text."""

import hashlib
import json
from functools import cache
from itertools import islice
from pathlib import Path

from debruijn.model import golden_bits

_FOLDER = Path(__file__).parent.parent / "vectors"

PERIODS = {
    (entry["rule"], entry["order"]): entry["sha256"]
    for entry in json.loads((_FOLDER / "periods.json").read_text())["periods"]
}
STRETCHES = json.loads((_FOLDER / "stretches.json").read_text())["stretches"]


def digest(bits):
    """The SHA-256 of a string of 0 and 1, as the vectors give it."""
    return hashlib.sha256(bits.encode()).hexdigest()


@cache
def golden_text(order, rule="same", count=None, seed=None):
    """`count` bits of the golden model as a string; one period by default."""
    bits = golden_bits(order, rule=rule, seed=seed)
    return "".join(map(str, islice(bits, 2**order if count is None else count)))
