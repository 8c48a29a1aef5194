"""The concatenation of necklaces in NumPy, thousands at a time.

This is the fast form of `concatenation.py`, which explains the groups, blocks and second copies.
`edges.py` defines edge string, necklace, root, odd and special. Here a *word* is an edge string in
a uint64, with its first symbol highest, and the argument `length` is its number of symbols, n - 1.

The file has four parts: tests on arrays of words, which `arcs.py` uses too; `bits_of_groups`, which
turns words into the sequence's bits; the listing of necklaces in lexicographic order; and
`word_batches`, which adds the second copies to that list.
"""

from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from debruijn.model.bitarrays import Bits
from debruijn.model.edgeform.concatenation import early_copy, groups_from, waiting_before
from debruijn.model.edgeform.edges import good_bit, proper_divisors, special_words
from debruijn.model.parameters import LARGEST_RUNS_RULES

Words = NDArray[np.uint64]
Indices = NDArray[np.intp]

BATCH_ORDERS = range(16, 65)

# A necklace's last six symbols, its *ending*, come from a table. With six symbols there are 64
# endings, so a set of endings fits in one uint64 mask.
_ENDING_LENGTH = 6
_ENDING_COUNT = 1 << _ENDING_LENGTH
# The number of words in a batch is small enough for its arrays to stay in the processor's cache.
_BATCH_SIZE = 1 << 14


def keep_freed_memory() -> None:
    """Make glibc keep each batch's memory for the next, instead of returning it to the system.

    glibc does so after one large array has been freed, so this allocates one and drops it. Without
    it, page faults would cost a sixth of the time.
    """
    np.empty(1 << 24, dtype=np.uint8)


# Tests on arrays of words


def words_of(strings: list[str]) -> Words:
    """Convert strings of 0 and 1 to an array of words."""
    return np.array([int(string, 2) for string in strings], dtype=np.uint64)


def _has_period(words: Words, length: int, period: int) -> NDArray[np.bool_]:
    """Return, for each word, whether every symbol equals the one `period` places before it."""
    repeats: NDArray[np.bool_] = (words >> period) == (words & ((1 << (length - period)) - 1))
    return repeats


def periodic(words: Words, length: int) -> Indices:
    """Return the indices of the words that are two or more whole copies of a shorter string."""
    divisors = proper_divisors(length)
    found = np.zeros(len(words), dtype=bool)
    for period in divisors:
        # A word with this period also has each multiple of it, so test only the maximal divisors.
        if not any(larger > period and larger % period == 0 for larger in divisors):
            found |= _has_period(words, length, period)
    return np.flatnonzero(found)


def root_lengths(words: Words, length: int) -> Words:
    """Return the length of each word's root, the shortest string that it repeats."""
    lengths = np.full(len(words), length, dtype=np.uint64)
    for period in reversed(proper_divisors(length)):
        lengths[_has_period(words, length, period)] = period
    return lengths


def are_even(necklaces: Words, length: int, rule: str) -> NDArray[np.bool_]:
    """Return, for each necklace, whether its root holds an even number of changes."""
    changes = necklaces if rule in LARGEST_RUNS_RULES else necklaces ^ ((1 << length) - 1)
    counts = np.bitwise_count(changes)
    short = periodic(necklaces, length)
    counts[short] = np.bitwise_count(
        changes[short] >> (length - root_lengths(necklaces[short], length))
    )
    even: NDArray[np.bool_] = (counts & 1) == 0
    return even


def rotated(words: Words, steps: int | Words, length: int) -> Words:
    """Return each word with its first `steps` symbols moved to its end."""
    turned: Words = np.bitwise_or(words << steps, words >> (length - steps))
    return turned & np.uint64((1 << length) - 1)


def are_necklaces(words: Words, length: int) -> NDArray[np.bool_]:
    """Return, for each word, whether it is the smallest of its rotations."""
    # The words are moved to the top of their uint64. Stray bits below a rotation cannot change
    # whether it is at least `aligned`, so no mask is needed.
    steps, aligned = np.arange(1, length, dtype=np.uint64)[:, np.newaxis], words << (64 - length)
    if 2 * length <= 64:
        rotations = (aligned | aligned >> length) << steps
    else:
        rotations = aligned << steps | aligned >> (length - steps)
    necklaces: NDArray[np.bool_] = rotations.min(axis=0) >= aligned
    return necklaces


# From words to the bits of the sequence


@lru_cache(maxsize=8)
def _layout(length: int, size: int) -> tuple[Indices, Words]:
    """For each of `size` packed uint64s, give the word in which it starts, and the offset there."""
    first, skipped = np.divmod(64 * np.arange(size), length)
    return first, skipped.astype(np.uint64)


def _packed(words: Words, length: int) -> Words:
    """Pack the words end to end into uint64s, with no gaps."""
    size = -(-len(words) * length // 64)
    first, skipped = (column[:size] for column in _layout(length, 1 << size.bit_length()))
    aligned = words << np.uint64(64 - length)
    packed: Words = np.left_shift(aligned.take(first), skipped)
    for later in range(1, 63 // length + 2):
        # NumPy gives 0 for a shift of 64 or more, which drops a word that begins too late.
        packed |= aligned.take(first + later, mode="clip") >> (later * length - skipped)
    return packed


def _running_xor(changes: Words, first: int) -> Words:
    """Turn packed changes into packed bits, given that the sequence's first bit is `first`.

    Each place of the result holds the bit that comes before the change in that place.
    """
    after = changes.copy()
    for shift in (1, 2, 4, 8, 16, 32):
        after ^= after >> shift
    parity = after & 1
    carried = np.bitwise_xor.accumulate(parity) ^ parity ^ np.uint64(first)
    before: Words = after ^ changes ^ np.negative(carried)
    return before


def bits_of_groups(words: Words, length: int, rule: str) -> Bits:
    """Return the bits of the sequence for the words of whole, consecutive groups.

    No earlier state is needed, because the first group starts with the rule's good bit.
    """
    changes = words.copy() if rule in LARGEST_RUNS_RULES else words ^ np.uint64((1 << length) - 1)
    # A periodic word supplies only its root. Packing at a fixed stride is much faster, so the root
    # is padded with symbols that mean "no change", and the padding is cut out afterwards.
    short = periodic(words, length)
    padding = length - root_lengths(words[short], length)
    changes[short] = changes[short] >> padding << padding
    packed = _running_xor(_packed(changes, length), int(good_bit(rule)))
    bits = np.unpackbits(packed.astype(">u8").view(np.uint8), count=len(words) * length)
    if not len(short):
        return bits
    resumes = (short + 1) * length
    cuts = resumes - padding.astype(np.intp)
    kept = zip([0, *resumes.tolist()], [*cuts.tolist(), len(bits)], strict=True)
    return np.concatenate([bits[start:end] for start, end in kept])


# Listing the necklaces in lexicographic order
#
# A *Lyndon word* is a necklace that is not periodic. Every prefix of a necklace consists of copies
# of a Lyndon word, the last of which may be cut short. The functions below store a prefix as a
# whole word, in which those copies go on up to the full length.


@cache
def _lyndon_endings() -> Words:
    """Build a table that gives, for a word's first six symbols, a mask of its possible endings.

    In a Lyndon word, every proper suffix is larger than the prefix of the same length. An ending is
    in the mask if all its own suffixes pass that test.
    """
    opening, ending = np.ogrid[:_ENDING_COUNT, :_ENDING_COUNT]
    above = [
        ending % (1 << size) > opening >> (_ENDING_LENGTH - size)
        for size in range(1, _ENDING_LENGTH + 1)
    ]
    masks = np.packbits(np.all(above, axis=0), axis=1, bitorder="little")
    return masks.view("<u8").ravel().astype(np.uint64)


def _lengthened(prefixes: Words, fixed: int, length: int) -> Words:
    """Return the sorted necklace prefixes of `fixed` symbols, given those of one symbol fewer."""
    # Every prefix can go on repeating its Lyndon word. Where that would give a 0, it can also take
    # a 1. The whole prefix is then a new Lyndon word, which is repeated to fill the length.
    symbol = 1 << (length - fixed)
    units = (prefixes.compress((prefixes & symbol) == 0) | symbol) & ((1 << length) - symbol)
    while fixed < length:
        units |= units >> fixed
        fixed *= 2
    return np.sort(np.concatenate([prefixes, units]), kind="stable")


def _completed(prefixes: Words, length: int) -> Iterator[Words]:
    """Yield, in batches, the necklaces that start with `prefixes`, which lack only an ending."""
    repetition = prefixes & (_ENDING_COUNT - 1)
    # Bit k of a mask stands here for the ending `repetition` + k. A smaller ending makes no
    # necklace, and `repetition` itself makes one only if the word is periodic.
    masks = _lyndon_endings()[prefixes >> (length - _ENDING_LENGTH)] >> repetition >> 1 << 1
    masks[periodic(prefixes, length)] |= 1
    useful = np.flatnonzero(masks)
    stems, masks = (prefixes ^ repetition).take(useful), (masks << repetition).take(useful)
    parts = int(np.bitwise_count(masks).sum()) // _BATCH_SIZE + 1
    for stem, mask in zip(np.array_split(stems, parts), np.array_split(masks, parts), strict=True):
        flags = np.unpackbits(mask.astype("<u8").view(np.uint8), bitorder="little")
        slots = np.flatnonzero(flags.view(bool))
        yield stem.take(slots >> _ENDING_LENGTH) | (slots & (_ENDING_COUNT - 1)).astype(np.uint64)


def _necklaces(prefixes: Words, fixed: int, first: int, length: int) -> Iterator[Words]:
    """Yield, in sorted batches, the necklaces from `first` on that start with one of `prefixes`.

    Each prefix has `fixed` symbols. When there are too many prefixes for one batch, they are
    divided into parts, and each part is lengthened by itself.
    """
    while fixed < length - _ENDING_LENGTH and len(prefixes) <= _BATCH_SIZE:
        fixed += 1
        prefixes = _lengthened(prefixes, fixed, length)
    free = length - fixed
    prefixes = prefixes[prefixes.searchsorted(np.uint64(first >> free << free)) :]
    if free > _ENDING_LENGTH:
        for part in np.array_split(prefixes, 2 ** min(free - _ENDING_LENGTH, 3)):
            yield from _necklaces(part, fixed, first, length) if len(part) else ()
    else:
        for found in _completed(prefixes, length):
            yield found[found.searchsorted(np.uint64(first)) :]


# Putting the second copies in their places


def word_batches(necklace: str, rule: str) -> Iterator[Words]:
    """Yield batches of the words of whole groups, from that of `necklace` to the period's end."""
    keep_freed_memory()
    length = len(necklace)
    last_but_one = "0".ljust(length, "1")
    special = special_words(length, rule)
    specials = words_of(special)
    early_copies = words_of([early_copy(word, rule) for word in special])
    # x | (x + 1) sets the last 0 of x, which gives its parent.
    special_parents = specials | (specials + 1)
    waiting = words_of(waiting_before(necklace, rule))

    for batch in _necklaces(words_of(["0"]), 0, int(necklace, 2), length):
        batch = batch[: batch.searchsorted(np.uint64(int(last_but_one, 2)))]
        if not len(batch):
            continue
        even = are_even(batch, length, rule)
        odd, children = batch.compress(~even), np.concatenate([waiting, batch.compress(even)])
        parents = children | (children + 1)
        # An even necklace's second copy is due once its parent has been reached.
        due = parents <= batch[-1]
        waiting = children.compress(~due)
        early = (batch[0] <= special_parents) & (special_parents <= batch[-1])
        due[children.searchsorted(specials[early])] = False
        # List the four kinds of block in the order that they have within a group, and sort them by
        # the group's necklace. A stable sort keeps that order, and is quick on sorted runs.
        words = np.concatenate([early_copies[early], batch, children.compress(due), odd])
        owners = np.concatenate([special_parents[early], batch, parents.compress(due), odd])
        yield words.take(owners.argsort(kind="stable"))

    # The groups of 0 1..1 and of all ones do not follow the pattern above. They are short, so the
    # string version makes them.
    groups = groups_from(last_but_one, rule)
    yield words_of(next(groups).words + next(groups).words)
