"""Measures the speed, processor time and memory of the commands, each as a process on one core.

A child's peak memory is reported as at least its parent's. So this process avoids holding large
data until the memory figures have been taken. With the argument `gigabyte`, only the comparison
with `dd` and `cmp` is made. That needs 2 GB of disk, and as much free memory for the page cache.
"""

import os
import random
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from prbs31 import prbs31
from report import figure, print_table

from debruijn.model import generate, generate_chunks, locate, window_at, write_bits
from debruijn.model.bitarrays import in_words

DEBRUIJN = Path(sys.executable).with_name("debruijn")
COUNT = GIGABYTE = 10**9
RULES = ("same", "opposite")
# The order, the number of bits, the error rate, and k to drop every kth bit (or 0 to drop none).
BAD_LINKS = (
    (32, 10**8, 1e-4, 0),
    (32, 10**8, 0.01, 0),
    (64, 10**7, 0.05, 0),
    (128, 10**7, 0.02, 0),
    (32, 10**7, 0, 500),
    (32, 10**7, 1e-3, 500),
)
# The bytes of order 2 are printable, so `verify` must be told their format. Above order 24, `rl`
# and `rl2` take a seed in place of a start.
GIGABYTE_FLAGS = (
    "-n 2 --format bin",
    "-n 12 --rule lc2 --start 1001 --invert",
    "-n 20 --rule rl2 --start 500001 --bit-order msb",
    "-n 24",
    "-n 24 --rule rl --start 8000001",
    "-n 26 --rule opposite",
    "-n 26 --rule lc --start 30000001 --invert --bit-order msb",
    "-n 26 --rule rl",
    f"-n 26 --rule rl2 --seed {'01' * 9}00010111 --invert --bit-order msb",
)
GIGABYTE_PAIRS = (
    ("generate, file", "dd, file"),
    ("generate, pipe", "dd, pipe"),
    ("verify, file", "cmp, file"),
    ("verify, pipe", "cmp, pipe"),
    ("verify, errors", "verify, file"),
)


def usage_of(
    command: Sequence[object], *, status: int = 0, fed: Path | None = None, drained: bool = False
) -> tuple[float, float]:
    """Run a command, and return its processor seconds and its peak memory in megabytes.

    Its exit status must be `status`, and its output is discarded. `cat` sends it the file `fed`
    through a pipe, or with `drained` reads its output from one. The time of `cat` is not counted.
    """
    words, null, pipe = [*map(str, command)], subprocess.DEVNULL, subprocess.PIPE
    with ExitStack() as cats:
        source = sink = None
        if fed:
            source = cats.enter_context(subprocess.Popen(["cat", fed], stdout=pipe)).stdout
        if drained:
            sink = cats.enter_context(subprocess.Popen(["cat"], stdin=pipe, stdout=null)).stdin
        process = subprocess.Popen(words, stdin=source, stdout=sink or null, stderr=null)
        _, ending, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(ending)
    if process.returncode != status:
        raise subprocess.CalledProcessError(process.returncode, words)
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 976.5625)
    return usage.ru_utime + usage.ru_stime, peak


def timed(*arguments: object, status: int = 0, runs: int = 1) -> tuple[float, float]:
    """Run `debruijn`, and return its median processor seconds and its peak memory in megabytes."""
    usages = [usage_of([DEBRUIJN, *arguments], status=status) for _ in range(runs)]
    return median(seconds for seconds, _ in usages), max(peak for _, peak in usages)


def invert_sparse_bits(file: Path) -> None:
    """Invert one bit in every 10^8 of a gigabyte."""
    with file.open("r+b") as data:
        for at in range(10**8 // 16, GIGABYTE, 10**8 // 8):
            data.seek(at)
            wrong = data.read(1)[0] ^ 1
            data.seek(at)
            data.write(bytes([wrong]))


def gigabyte_round(flags: str, folder: Path) -> dict[str, tuple[float, float]]:
    """Write and check a gigabyte in each way once, with `dd` and `cmp` beside our commands."""
    file, copy = folder / "gigabyte.bin", folder / "copy.bin"
    generate = [DEBRUIJN, "generate", *flags.split(), "--format", "bin", "--count", 8 * GIGABYTE]
    verify, dd = [DEBRUIJN, "verify", *flags.split()], ["dd", f"if={file}", "bs=1048576"]
    usages = {
        "generate, file": usage_of([*generate, "-o", file]),
        "dd, file": usage_of([*dd, f"of={copy}"]),
        "generate, pipe": usage_of(generate, drained=True),
        "dd, pipe": usage_of(dd, drained=True),
        "verify, file": usage_of([*verify, file]),
        "cmp, file": usage_of(["cmp", file, copy]),
        "verify, pipe": usage_of(verify, fed=file),
        "cmp, pipe": usage_of(["cmp", "-", copy], fed=file),
    }
    invert_sparse_bits(file)
    usages["verify, errors"] = usage_of([*verify, file], status=1)
    # Replacing an old file would add the time to free it.
    file.unlink()
    copy.unlink()
    return usages


def gigabyte(flags: str, folder: Path) -> list[object]:
    """Compare the least times of five rounds, since other work on the machine only adds time."""
    rounds = [gigabyte_round(flags, folder) for _ in range(5)]
    least = {name: min(usages[name][0] for usages in rounds) for name in rounds[0]}
    peak = max(megabytes for usages in rounds for _, megabytes in usages.values())
    ratios = (
        f"{least[ours] / least[other]:.1f} ({least[ours]:.2f} / {least[other]:.2f} s)"
        for ours, other in GIGABYTE_PAIRS
    )
    return [f"`{flags}`", *ratios, f"{peak:.0f}"]


def gigabytes() -> None:
    with TemporaryDirectory() as folder:
        print_table(
            "A gigabyte of raw bytes, as a ratio of processor times",
            ["Flags", *(f"{ours} / {other}" for ours, other in GIGABYTE_PAIRS), "MB"],
            (gigabyte(flags, Path(folder)) for flags in GIGABYTE_FLAGS),
        )


def generation(order: int, rule: str, count: int) -> list[object]:
    """Time `generate` from the slowest of three starts, and from there for ten times the bits."""

    def run(start: int, bits: int) -> tuple[float, float]:
        options = ["--rule", rule, "--start", start, "--count", bits, "--format", "bin"]
        return timed("generate", "-n", order, *options)

    # `rl` and `rl2` have no position formula, so they are timed from position 0 only.
    starts = (0, 2**order // 3, -(count // 2 % 2**order)) if rule in RULES else (0,)
    (seconds, memory), start = max((run(start, count), start) for start in starts)
    longer, more_memory = run(start, 10 * count)
    rates = map(figure, (count / seconds / 1e6, 10 * count / longer / 1e6))
    return [order, rule, f"{count:.0e}", *rates, f"{memory:.0f}", f"{more_memory:.0f}"]


def milliseconds(function: Callable[..., object], cases: Sequence[object]) -> list[str]:
    times = []
    for case in cases:
        began = time.process_time()
        function(case)
        times.append(1000 * (time.process_time() - began))
    return [figure(median(times)), figure(max(times))]


def positions(order: int, rule: str) -> list[object]:
    """Time `locate` and `window_at` at distances of every magnitude from the period's two ends."""
    chance = random.Random(order)
    places = [side * chance.getrandbits(bits) for bits in range(1, order) for side in (1, -1)]
    windows = [window_at(place, order, rule=rule) for place in places]
    return [
        order,
        rule,
        *milliseconds(lambda window: locate(window, rule=rule), windows),
        *milliseconds(lambda place: window_at(place, order, rule=rule), places),
    ]


def verification(order: int, rule: str, count: int, file: Path) -> list[object]:
    """Time `verify` on a clean file of `count` bits, and on one that is ten times as long."""
    row: list[object] = [order, rule, f"{count:.0e}"]
    sequence = ["-n", order, "--rule", rule]
    for bits in (count, 10 * count):
        # Generate at most one period and repeat it, which saves waiting for the slower rules.
        made = min(bits, 2**order)
        timed("generate", *sequence, "--count", made, "--format", "bin", "-o", file)
        if made < bits:
            period = file.read_bytes()
            with file.open("ab") as longer:
                longer.writelines([period] * (bits // made))
                longer.truncate(bits // 8)
        seconds, memory = timed("verify", *sequence, file)
        row += [f"{bits / seconds / 1e6:.0f}", f"{memory:.0f}"]
    return row


# For each kind of text, how it writes the 32-bit word `word`, whose number is `at`.
TEXT_LINES = {
    "hex words": "{word:08x}\n",
    "hex words, with a comment on every line": "{word:08x} // word {at}\n",
    "a log, with a time and a label on every line": "{at}0 ns: data = {word:08x}\n",
}


def text_list(name: str, file: Path) -> list[object]:
    """Time `verify` on a clean text file of two million words."""
    with file.open("w", encoding="ascii", newline="\n") as text:
        done = 0
        for chunk in in_words(generate_chunks(32, start=2**31, count=64 * 10**6), 32):
            words = np.packbits(chunk, bitorder="little").view("<u4").tolist()
            line = TEXT_LINES[name].format
            text.writelines(line(word=word, at=at) for at, word in enumerate(words, done))
            done += len(words)
    seconds, memory = timed("verify", "-n", 32, file, runs=3)
    megabytes = file.stat().st_size / 1e6
    return [name, *map(figure, (megabytes, seconds, megabytes / seconds)), f"{memory:.0f}"]


def bad_link(order: int, count: int, error_rate: float, drop_every: int) -> Iterator[np.ndarray]:
    """Rule `same` from position 0, with random errors, and every `drop_every`th bit dropped."""
    chance, sent = np.random.default_rng(order), 0
    for chunk in generate_chunks(order, count=count):
        received = chunk ^ (chance.random(len(chunk), dtype=np.float32) < error_rate)
        if drop_every:
            received = np.delete(received, slice((-sent - 1) % drop_every, None, drop_every))
        sent += len(chunk)
        yield received


def write_bad_link(file: Path, *link: Any) -> None:
    write_bits(bad_link(*link), file, format="bin")


def noisy(order: int, count: int, error_rate: float, drop_every: int, file: Path) -> list[object]:
    # Another process writes the file, to keep this process's peak memory low.
    with ProcessPoolExecutor(1) as pool:
        pool.submit(write_bad_link, file, order, count, error_rate, drop_every).result()
    seconds, memory = timed("verify", "-n", order, file, status=1)
    slips = count // drop_every if drop_every else 0
    measured = f"{seconds:.1f}", figure(count / seconds / 1e6), f"{memory:.0f}"
    return [order, f"{count:.0e}", f"{error_rate:g}", slips, *measured]


def other_data() -> dict[str, bytes]:
    """About a megabyte each of data that is not the sequence, or is a badly damaged copy of it."""
    chance, size = np.random.default_rng(0), 10**6
    sequence = generate(32, count=8 * size)
    bits = {
        "one bit in 50 set": chance.random(8 * size) < 0.02,
        "PRBS31": prbs31(8 * size),
        "order 32 with 15% errors": sequence ^ (chance.random(8 * size) < 0.15),
        "order 32, one bit in 100 lost": np.delete(sequence, slice(None, None, 100)),
    }
    counters = {f"a {8 * k}-bit counter": np.arange(size // k).astype(f"<u{k}") for k in (2, 4, 8)}
    return {
        **{name: words.tobytes() for name, words in counters.items()},
        "text": (Path(__file__).read_bytes() * 200)[:size],
        **{name: np.packbits(data, bitorder="little").tobytes() for name, data in bits.items()},
    }


def slowest_answer(name: str, data: bytes, file: Path) -> list[object]:
    """The median and the longest time that `verify` takes to reject `data`, over six settings."""
    file.write_bytes(data)
    cases = [
        ["-n", order, "--rule", rule, *known]
        for order, rule in ((32, "same"), (64, "opposite"), (48, "rl"))
        for known in ([], ["--start", 0])
    ]
    times = [timed("verify", *case, "--format", "bin", file, status=1)[0] for case in cases]
    return [name, f"{median(times):.1f}", f"{max(times):.1f}"]


def whole_period(alphabet: int, order: int, rule: str, file: Path) -> list[object]:
    """Time `generate` and `verify` on one period of a larger alphabet, as a file of digits."""
    sequence = ["--alphabet", alphabet, "-n", order, "--rule", rule]
    row: list[object] = [alphabet, order, rule, f"{alphabet**order:,}"]
    for command in (["generate", "-o", file], ["verify", file]):
        seconds, memory = timed(*command, *sequence, runs=3)
        row += [f"{seconds:.1f}", f"{memory:.0f}"]
    return row


def larger_alphabets(file: Path) -> None:
    cases = [(4, 13, "same"), (4, 13, "opposite"), (3, 16, "same"), (16, 6, "same")]
    print_table(
        "A whole period of a larger alphabet",
        ["Alphabet", "Order", "Rule", "Symbols", "Generate, s", "MB", "Verify, s", "MB"],
        (whole_period(*case, file) for case in cases),
    )


def single_commands(noise: Path) -> list[list[object]]:
    # The file is written in pieces, to keep this process's peak memory low.
    with noise.open("wb") as file:
        file.writelines(random.Random(seed).randbytes(10**6) for seed in range(100))
    measured = {
        "`generate -n 4`": timed("generate", "-n", 4, runs=9),
        **{
            f"`generate -n 24 --rule {rule}`, a whole period": timed(
                "generate", "-n", 24, "--rule", rule, "--format", "bin"
            )
            for rule in ("rl", "rl2")
        },
        "`analyze -n 28`": timed("analyze", "-n", 28),
        "`verify -n 32` on 100 MB of random bytes": timed("verify", "-n", 32, noise, status=1),
        "`locate --rule rl`, a whole scan of order 24": timed(
            "locate", "--rule", "rl", "0" + "1" * 23
        ),
    }
    return [[name, f"{seconds:.2f}", f"{peak:.0f}"] for name, (seconds, peak) in measured.items()]


def other_commands() -> None:
    fast = [(order, rule, COUNT) for order in (24, 32, 48, 64) for rule in RULES]
    print_table(
        "generate --format bin",
        ["Order", "Rule", "Bits", "Mbit/s", "Mbit/s at 10x", "MB", "MB at 10x"],
        (generation(*case) for case in [*fast, (128, "same", 10**7), (32, "rl", 10**8)]),
    )
    print_table(
        "locate and window_at, in milliseconds",
        ["Order", "Rule", "Locate, median", "slowest", "Seek, median", "slowest"],
        (positions(order, rule) for order in (64, 256) for rule in RULES),
    )
    with TemporaryDirectory() as folder:
        file = Path(folder) / "stream.bin"
        cases = [(32, "same", 2 * 10**8), (64, "opposite", 2 * 10**8), (24, "rl", 2 * 10**8)]
        print_table(
            "verify, on a clean binary file",
            ["Order", "Rule", "Bits", "Mbit/s", "MB", "Mbit/s at 10x", "MB at 10x"],
            (verification(*case, file) for case in cases),
        )
        print_table(
            "verify, on a clean text file",
            ["Text", "MB of text", "Seconds", "MB/s", "MB"],
            (text_list(name, file) for name in TEXT_LINES),
        )
        print_table(
            "verify, on a bad link",
            ["Order", "Bits", "Error rate", "Slips", "Seconds", "Mbit/s", "MB"],
            (noisy(*case, file) for case in BAD_LINKS),
        )
        larger_alphabets(file)
        print_table("Single commands", ["Command", "Seconds", "MB"], single_commands(file))
        # This comes last, because its data raises this process's peak memory.
        print_table(
            "verify, on 1 MB of other data, in seconds",
            ["Data", "Median", "Slowest"],
            (slowest_answer(name, data, file) for name, data in other_data().items()),
        )


def main() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    # An installed package has its bytecode on disk, so no timed run should have to compile it.
    with TemporaryDirectory() as bytecode:
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = bytecode
        timed("verify", "--help")
        gigabytes()
        if sys.argv[1:] != ["gigabyte"]:
            other_commands()


if __name__ == "__main__":
    main()
