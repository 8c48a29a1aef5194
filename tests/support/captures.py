"""Helpers that build capture files of known bits, as instruments save them, and read them back.

Unless a test says otherwise, a capture holds `BITS`, a stretch of `same` at order `ORDER`.
"""

import io
import zipfile
from contextlib import suppress

import numpy as np
from vcd import VCDWriter

from debruijn.model import InputError, generate, generate_words, verify
from debruijn.model.bitarrays import joined
from debruijn.model.streams import Reader, ReadOptions

ORDER, START = 14, 4321
BITS = generate(ORDER, start=START, count=1920)
BYTES = np.packbits(BITS, bitorder="little").tobytes()
_RING = np.tile(generate(ORDER), 2).tobytes()


def words_of(bits, width):
    """Group the bits into integers of `width` bits, with the first bit as bit 0."""
    rows = bits[: len(bits) // width * width].reshape(-1, width)
    return [int("".join(map(str, row[::-1])), 2) for row in rows.tolist()]


def encoded(data):
    return data.encode() if isinstance(data, str) else data


def read(data, /, **options):
    """Return the bits in the likeliest layout, and a description of how they were read.

    Like `read_bits`, this raises `InputError` if any part of the file is unread.
    """
    reader = Reader(encoded(data), ReadOptions(**options))
    bits, account = joined(reader.read(reader.layouts[0])), reader.account(reader.layouts[0])
    if account.unread:
        raise InputError("; ".join(account.unread))
    return bits, "; ".join([account.reading, *account.left_out])


def assert_read(data, /, expected=BITS, **options):
    """Assert that the likeliest layout gives the expected bits, and return its description."""
    bits, described = read(data, **options)
    assert np.array_equal(bits, expected), described
    return described


def assert_clean(data, bits=BITS.size, **options):
    result = verify(encoded(data), ORDER, **options)
    assert (result.clean, result.start, result.bits) == (True, START, bits), result


def could_pass(data, **options):
    """True if any layout gives a stretch of the sequence and leaves nothing unread.

    `verify` needs both in order to report a file as clean.
    """
    try:
        reader = Reader(encoded(data), ReadOptions(**options))
    except InputError as error:
        assert "\n" not in str(error)
        return False
    for layout in reader.layouts:
        with suppress(InputError):
            bits = joined(reader.read(layout)).tobytes()
            bits = bits[: max(len(bits.rstrip(b"\0")), len(bits) - layout.padded_to + 1)]
            if len(bits) >= 2 * ORDER and bits in _RING and not reader.account(layout).unread:
                return True
    return False


def account_of(data, until=None, **options):
    reader = Reader(encoded(data), ReadOptions(**options))
    joined(reader.read(reader.layouts[0]))
    return reader.account(reader.layouts[0], until)


def handshakes(words, rng):
    """Yield (data, valid, ready) for each clock, with random stalls and junk while valid is low."""
    for word in words:
        for _ in range(rng.choice([0, 0, 0, 1, 3])):
            yield rng.choice(words), 0, rng.randint(0, 1)
        for _ in range(rng.choice([0, 0, 0, 1, 2])):
            yield word, 1, 0
        yield word, 1, 1


def clocked(values, clock=(0, 1)):
    """Return (value, clock level) rows, with one clock cycle for each value."""
    return [(value, level) for value in values for level in clock]


def lines(heading, rows):
    return heading + "".join(f"{row}\n" for row in rows)


def vcd_of(signals, rows, step=5):
    """Return a VCD file. `signals` maps "scope.name" to a width, and a row has a value for each."""
    file = io.StringIO()
    with VCDWriter(file, timescale="1 ns") as writer:
        variables = [
            writer.register_var(*name.rsplit(".", 1), "wire", size=width)
            for name, width in signals.items()
        ]
        for at, row in enumerate(rows):
            for variable, value in zip(variables, row, strict=True):
                writer.change(variable, at * step, value)
        writer.close(len(rows) * step)
    return file.getvalue()


def zip_of(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def session_members(probes, samples, size=1, chunks=1):
    """Return the members of a sigrok .sr archive. `probes` maps a sample's bits to their names."""
    names = "".join(f"probe{bit + 1}={name}\n" for bit, name in probes.items())
    metadata = f"[device 1]\ncapturefile=logic-1\nsamplerate=4 MHz\n{names}unitsize={size}\n"
    data = [sample.to_bytes(size, "little") for sample in samples]
    step = -(-len(data) // chunks)
    parts = {f"logic-1-{at + 1}": b"".join(data[at * step :][:step]) for at in range(chunks)}
    return {"version": "2", "metadata": metadata, **dict(sorted(parts.items()))}


def dump_of(signals):
    """Return a simulator's VCD with the clock tb.clk, whose first rising edge is at 5 ns.

    `signals` maps "scope.name" to a width and a list with a value for each 10 ns clock.
    """
    widths = {name: width for name, (width, _) in signals.items()}
    clocks = zip(*(values for _, values in signals.values()), strict=True)
    rows = [(*values, clock) for values, clock in clocked(clocks)]
    return vcd_of(widths | {"tb.clk": 1}, rows).encode()


def ila_of(signals):
    """Return the same signals as Vivado's ILA exports them, with a row for each clock."""
    names = [
        name.replace(".", "/") + (f"[{width - 1}:0]" if width > 1 else "")
        for name, (width, _) in signals.items()
    ]
    heading = f"Sample in Buffer,{','.join(names)}\nRadix - UNSIGNED{',HEX' * len(names)}\n"
    columns = [
        [
            ("x" if value == "x" else f"{value:x}").rjust(-(-width // 4), "0x"[value == "x"])
            for value in values
        ]
        for width, values in signals.values()
    ]
    rows = (f"{at},{','.join(row)}" for at, row in enumerate(zip(*columns, strict=True)))
    return lines(heading, rows).encode()


def transfers_of(lengths, lanes):
    """Return (bytes kept, tlast) for each transfer of these packets, on a bus of `lanes` bytes."""
    return [
        (min(left, lanes), int(left <= lanes))
        for length in lengths
        for left in range(length, 0, -lanes)
    ]


def axis_of(prefix, lanes, transfers, *, start=0, delay=0, clocks=0, rng=None):
    """Return the signals of an AXI4-Stream for `dump_of` or `ila_of`.

    The kept bytes of the `transfers` are the sequence from position `start` on. They come after
    `delay` idle clocks, and more of those fill up to `clocks`. With `rng`, there are stalls, in
    which tlast has random levels.
    """
    count = sum(kept for kept, _ in transfers)
    data = io.BytesIO(generate_words(ORDER, 8, start=start, count=count).tobytes())
    idle = (0, 0, 0, 0, 1)
    rows = [idle] * delay
    for kept, last in transfers:
        word, keep = int.from_bytes(data.read(kept), "little"), (1 << kept) - 1
        if rng and rng.random() < 0.3:
            valid = rng.randint(0, 1)
            rows.append((word, keep, rng.choice([0, 1, "x"]), valid, 1 - valid))
        rows.append((word, keep, last, 1, 1))
    rows += [idle] * (clocks - len(rows))
    widths = {"tdata": 8 * lanes, "tkeep": lanes, "tlast": 1, "tvalid": 1, "tready": 1}
    columns = zip(widths.items(), zip(*rows, strict=True), strict=True)
    return {prefix + name: (width, list(values)) for (name, width), values in columns}


def verdicts(capture, order=ORDER, **options):
    """Return whether each stream is clean, by its name without the scope tb."""
    result = verify(capture, order, **options)
    return {stream.signal.removeprefix("tb."): stream.clean for stream in result.streams}


def flipped(words, *places):
    """Return the words with bit 0 wrong in each of these places."""
    return [word ^ (at in places) for at, word in enumerate(words)]
