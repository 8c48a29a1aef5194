"""The first two stages of the gapless pipeline: list the necklaces, and find the words due at each.

The first stage is one of two counters. Like `NecklaceCounter` in `hdl/wide/stages.py`, whose module
defines necklace, root, group and word, they run through the necklaces in lexicographic order. But
they take shortcuts, so that few clocks are idle.

    SkippingCounter   offers every necklace, and jumps over most of the strings in between
    FamilyCounter     offers a whole *family* at once: a necklace, with a mask of its *leaves*,
                      which are childless children that come just before it

The second stage, `AgendaBuilder`, remembers which necklaces still owe their second copy. For each
necklace it makes an *agenda*: masks that list the words to send. `scheduling.py` sends them.

docs/internals/wide.md defines the other terms. Throughout this file `length` is the order less one,
and the first symbol of a string is in bit 0.
"""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.gates.symbols import (
    all_of,
    any_of,
    constant,
    copies_then_ones,
    named,
    named_leading_ones,
    special_copies,
)
from debruijn.hdl.wide.stages import root_is_odd
from debruijn.model.edgeform.concatenation import waiting_before
from debruijn.model.edgeform.edges import proper_divisors, special_unit
from debruijn.model.parameters import LARGEST_RUNS_RULES


def _trailing_ones(m: Module, name: str, word: Value) -> Value:
    """Return a mask of the run of ones that ends `word`, in logic of logarithmic depth."""
    mask, reach = word, 1
    while reach < len(word):
        mask = named(m, f"{name}_for_{2 * reach}", mask & Cat(mask[reach:], Const(-1, reach)))
        reach *= 2
    return mask


def _tail_lengths(m: Module, word: Value) -> tuple[Value, Value]:
    """Return two candidates for the number of ones that end `word`.

    The first is right if the last 0 is in the second half of `word`, and the second if it is
    in the first half. Each has to look at only that half, which makes it faster.
    """
    length, half, stop = len(word), len(word) // 2, Const(0, 1)
    second_half = Cat(word[:half:-1], stop)
    first_half = Cat(Const(-1, length - half), word[:half][::-1], stop)
    # The length of the tail, if the last 0 is in the second half of the word.
    short_tail = named(m, "short_tail", named_leading_ones(m, "short_tail", second_half))
    # The length of the tail, if the last 0 is in the first half of the word.
    long_tail = named(m, "long_tail", named_leading_ones(m, "long_tail", first_half))
    return short_tail, long_tail


def _copy_to_end(m: Module, name: str, word: Value, count: Value) -> Value:
    """Return the first half of `word`, shifted to begin `count` symbols from the end, in zeros."""
    length = len(word)
    moved = Cat(Const(0, length), word[: length // 2])
    # The largest shift comes first, because the top bit of a count of ones settles first.
    for stage in reversed(range(len(count))):
        shifted = Mux(count[stage], moved >> (1 << stage), moved)
        moved = named(m, f"{name}_moved_by_{1 << stage}", shifted)
    return moved[:length]


def _unit_and_zone(m: Module, word: Value) -> tuple[Value, Value]:
    """Return two masks, whose bit t says that t is at most the length of the unit, or of the zone.

    The masks are registers, and so lag `word` by a clock. That is safe because the start of `word`
    changes only with a short prefix, and doubling that prefix gives the masks time to catch up.
    """
    tails = range((len(word) + 1) // 2)
    # Bit t says that t is at most the length of the unit: the symbols before the word's second 0.
    in_unit = Signal(len(tails), reset_less=True)
    # Bit t says that t is at most the length of the zone: two units, and perhaps one more symbol.
    in_zone = Signal(len(tails), reset_less=True)
    after_first = word[1:]
    for tail in tails:
        fits_unit = all_of(after_first[: max(tail - 1, 0)])
        fits_zone = all_of(after_first[: max(tail // 2 - 1, 0)])
        if tail % 2 and tail > 1:
            # Either the unit is longer still, or the zone has its one extra symbol.
            fits_zone &= word[tail // 2] | word[tail - 1]
        m.d.sync += [in_unit[tail].eq(fits_unit), in_zone[tail].eq(fits_zone)]
    return in_unit, in_zone


class _ShortcutCounter(wiring.Component):
    """What the two counters share. Offers the necklace `first`, and then later ones in order.

    A step sets the word's last 0, and copies the prefix that ends there over the rest of the word,
    the *tail*. A *short* prefix, of half the word or less, is doubled over several clocks. After a
    long prefix, a subclass can jump ahead by setting some symbols of the copy.

    The shortcuts depend on two lengths. The *unit* is the symbols before the word's second 0. The
    *zone* is the end of the word: two units, and one symbol more unless the third 0 comes exactly a
    unit after the second.

    Attributes
    ----------
    necklaces : Out(stream.Signature(length))
        The counter steps only while `ready` is high, even when it has nothing to offer.
    leaves : Out(length)
        Marks the last 0 of each child that was stepped over to reach the necklace on offer. It is
        always zero in `SkippingCounter`.
    load, loaded : In(1), In(length)
        `load` restarts the counter at the necklace `loaded`.
    """

    necklaces: Any
    leaves: Signal
    load: Signal
    loaded: Signal

    def __init__(self, first: str) -> None:
        length = len(first)
        outputs = {"necklaces": Out(stream.Signature(unsigned(length))), "leaves": Out(length)}
        super().__init__({**outputs, "load": In(1), "loaded": In(length)})
        # The current string, with its first symbol in bit 0.
        self._word = Signal(length, name="word", init=constant(first).value)
        self._found = Signal(name="found_necklace")  # `word` is a necklace to offer.
        # The next step copies a prefix of more than half the word.
        self._copies_long_prefix = Signal(name="copies_long_prefix")

    def _shortcut(self, m: Module, tail: Value, copy: Value) -> tuple[Value, Value]:
        """Drive `necklaces.valid`, and decide the step that follows a long prefix.

        `tail` is a mask of the tail, and `copy` is the prefix shifted into it. Return a mask of the
        symbols to set in the copy, and the next value of `_found`.
        """
        raise NotImplementedError

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word, found, out = self._word, self._found, self.necklaces
        length, half = len(word), len(word) // 2
        # A reset or a load imitates the last clock of doubling a prefix into a periodic necklace.
        # So the next clock offers the word unchanged.
        filling = Signal(init=1)  # a short prefix is being doubled
        is_periodic = Signal(init=1)  # the short prefix divides the word, so it gives a necklace
        unfilled = Signal(range(length + 1))  # the symbols that the short prefix has yet to fill

        tail = _trailing_ones(m, "ones", word)
        # The last 0 is in the first half of the word.
        short_prefix = named(m, "short_prefix", word[half:].all())
        short_tail, long_tail = _tail_lengths(m, word)
        # Counting the tail and then shifting by that count is the slowest path of the pipeline. So
        # that copy has a shifter of its own, and is the last thing to be added to the next word.
        copy = _copy_to_end(m, "copy", word, short_tail)
        doubled = word | _copy_to_end(m, "double", word, unfilled)
        forced_ones, is_necklace = self._shortcut(m, tail, copy)
        # The word with its last 0 set and its tail cleared.
        stepped = named(m, "stepped", ((word | Cat(tail[1:], 1)) & ~tail)[:length])
        jumped = stepped | (Mux(short_prefix, 0, forced_ones[half:length]) << half)
        # The next word, before the copy of a long prefix is ORed in.
        uncopied = named(m, "uncopied", Mux(self.load, self.loaded, Mux(filling, doubled, jumped)))
        with m.If(out.ready | self.load):
            m.d.sync += word.eq(uncopied | Mux(self._copies_long_prefix, copy, 0))

        with m.If(out.ready & filling):
            completes = unfilled <= half
            m.d.sync += unfilled.eq(2 * unfilled - length)
            m.d.sync += [filling.eq(~completes), found.eq(completes & is_periodic)]
        with m.Elif(out.ready):
            divides = any_of(long_tail == length - period for period in proper_divisors(length))
            m.d.sync += [unfilled.eq(long_tail), is_periodic.eq(divides)]
            # All ones steps straight to all zeros.
            m.d.sync += filling.eq(short_prefix & ~word.all())
            m.d.sync += found.eq(Mux(short_prefix, word.all(), is_necklace))
        with m.If(self.load):
            m.d.sync += [found.eq(0), filling.eq(1), is_periodic.eq(1), unfilled.eq(0)]
        m.d.comb += self._copies_long_prefix.eq(~filling & ~short_prefix & ~self.load)
        m.d.comb += out.payload.eq(word)
        return m


class SkippingCounter(_ShortcutCounter):
    """Offers every necklace (a string that no rotation makes smaller), in lexicographic order.

    A step sets the word's last 0, and copies the prefix that ends there over the rest of the word,
    the *tail*. After a prefix of more than half the word, three cases reach the next necklace in a
    single clock:

    - If the tail is no longer than the unit, the copy would hold one 0. The tail stays all ones.
    - If the tail otherwise lies in the zone, the copy would hold two zeros. The tail becomes 01..1.
    - If a longer copy would end in 0, that last symbol is set.

    Any other copy is not a necklace, and costs an idle clock.
    """

    def _shortcut(self, m: Module, tail: Value, copy: Value) -> tuple[Value, Value]:
        in_unit, in_zone = _unit_and_zone(m, self._word)
        zeros_from_end = named(m, "zeros_from_end", ~self._word[::-1][: len(in_zone)])
        # The tail is no longer than the unit.
        tail_in_unit = named(m, "tail_in_unit", (zeros_from_end & in_unit).any())
        # The tail lies in the zone.
        tail_in_zone = named(m, "tail_in_zone", (zeros_from_end & in_zone).any())
        stay_ones = Mux(tail_in_unit, tail, Mux(tail_in_zone, tail & (tail << 1), 0))
        last_symbol = 1 << (len(tail) - 1)
        m.d.comb += self.necklaces.valid.eq(self._found)
        return stay_ones | last_symbol, tail_in_zone | ~copy[-1]


class FamilyCounter(_ShortcutCounter):
    """Offers necklaces (strings that no rotation makes smaller) in order, a family at a time.

    A step sets the word's last 0, and copies the prefix that ends there over the rest of the word.
    After a prefix of more than half the word, it also sets the whole *zone* at the word's end. The
    necklaces that this steps over have their last 0 in the zone. They have no children, and are the
    `leaves` of the necklace on offer.
    """

    def _shortcut(self, m: Module, tail: Value, copy: Value) -> tuple[Value, Value]:
        # Reversed, the masks line up with the end of the word, from symbol `start` on.
        in_unit, in_zone = (mask[:0:-1] for mask in _unit_and_zone(m, self._word))
        start = len(tail) - len(in_zone)
        forced = named(m, "forced_ones", in_zone & tail[start:])
        # The zeros of the copy that the last step overwrote.
        zeros = Signal(len(forced), name="zeros_of_copy")
        with m.If(self.necklaces.ready | self.load):
            m.d.sync += zeros.eq(Mux(self._copies_long_prefix, forced & ~copy[start:], 0))

        ones_backwards = named(m, "ones_of_copy_backwards", ~zeros[::-1])
        ones = named(m, "ones_of_copy", ~zeros)
        no_zero_before = Cat(1, _trailing_ones(m, "ones_before", ones_backwards)[:0:-1])
        no_zero_after = Cat(_trailing_ones(m, "ones_after", ones)[1:], 1)
        # A leaf must be larger than the copy. So its last 0 either comes after the copy's first 0
        # in the zone, or is that 0, if the copy has a second one. It is never within the last unit.
        exceeds_copy = ~no_zero_before | (zeros & ~no_zero_after)
        leaves = named(m, "leaves_in_zone", exceeds_copy & ~in_unit)
        m.d.comb += [
            self.leaves[start:].eq(leaves),
            self.necklaces.valid.eq(self._found | zeros.any()),
        ]
        tail_is_empty = ~tail[-1]
        return forced << start, tail_is_empty


def agenda_layout(length: int) -> Any:
    """The words of one group or family. Bit k of a mask is `necklace` with symbol k inverted.

    The words are sent in the order of the fields, and `necklace` itself is always the last word.
    """
    return data.StructLayout(
        {
            "necklace": length,
            # A mask of the leaves, and then the early copies (the rotated second copies of special
            # children). If `first_copy` is low, each is sent twice, because the leaves of an even
            # necklace are odd.
            "before_first": length,
            # Send `necklace` here as well as last. It is high for an odd necklace, unless `cut`.
            "first_copy": 1,
            # A mask of the children whose second copies are due.
            "children": length,
            # This is one of the period's last two groups, those of 01..1 and all ones.
            "ending": 1,
            # A load has resumed this group at a point after its first copy.
            "cut": 1,
        }
    )


def resumption_layout(length: int) -> Any:
    """What a load needs, besides the necklace, to resume in the middle of the sequence."""
    return data.StructLayout(
        {
            # Marks the last 0 of each necklace whose second copy is still to be sent.
            "waiting": length,
            # A mask of the group's early copies that are still to be sent.
            "early_kept": length,
            # The group's first copy is still to be sent.
            "first_kept": 1,
        }
    )


def children_alternate(rule: str, length: int) -> bool:
    """Return whether every other child of 01..1 is special.

    The two masks in the agenda of 01..1 then mark alternate symbols, with *holes* in between. In
    every other agenda, each mask is one unbroken run of ones.
    """
    return rule == "same" and length % 2 == 0


class _Classified(NamedTuple):
    """A necklace, with all that `AgendaBuilder` can work out from that necklace alone."""

    valid: Value
    necklace: Value
    leaves: Value
    tail: Value  # a mask of the ones that end the necklace
    odd: Value
    shapes: Value  # a bit for each unit of `special_copies`; see `AgendaBuilder._find_specials`


class AgendaBuilder(wiring.Component):
    """Makes the agenda of each necklace: the masks that list the words to send.

    It keeps a mask of the necklaces whose second copies wait for their parent's group.

    Parameters
    ----------
    pipelined
        Offer each agenda one clock after its necklace, which allows a faster clock. Otherwise the
        two are on offer together.

    Notes
    -----
    At reset the mask is right for starting at the necklace `first`. `load` replaces the mask by the
    one in `resumption`, and removes from the next agenda the words that `resumption` does not keep.
    """

    necklaces: Any
    leaves: Signal
    agendas: Any
    load: Signal
    resumption: Any

    def __init__(self, rule: str, first: str, *, pipelined: bool = False) -> None:
        self._rule, self._first, self._pipelined = rule, first, pipelined
        length = len(first)
        super().__init__(
            {
                "necklaces": In(stream.Signature(unsigned(length))),
                "leaves": In(length),
                "agendas": Out(stream.Signature(agenda_layout(length))),
                "load": In(1),
                "resumption": In(resumption_layout(length)),
            }
        )

    def _classify(self, m: Module) -> _Classified:
        """Return what the agenda depends on, for the necklace on offer."""
        offered, necklace = self.necklaces, self.necklaces.payload
        # This logic is a submodule so that a simulator evaluates it only when the necklace changes.
        m.submodules.classifier = classifier = Module()
        tail = _trailing_ones(classifier, "ones", necklace)
        odd = named(classifier, "odd", root_is_odd(necklace, self._rule))
        shapes = []
        for unit, copies in special_copies(len(necklace), self._rule).items():
            shaped = copies_then_ones(necklace, unit, list(range(1, max(copies) + 1)))
            # The necklace is copies of 01..1, of the length in this name, and then ones.
            shapes.append(named(classifier, f"has_unit{unit}", shaped))
        return _Classified(offered.valid, necklace, self.leaves, tail, odd, Cat(shapes))

    def _one_clock_later(self, m: Module, now: _Classified) -> _Classified:
        """Return `now` through a pipeline register, which moves on whenever the counter does."""
        valid = Signal(name="held_valid")  # The registers `held_*` hold a necklace.
        # The necklace of the next agenda.
        necklace = Signal(len(now.necklace), name="held_necklace", reset_less=True)
        # A mask of that necklace's leaves.
        leaves = Signal(len(now.leaves), name="held_leaves", reset_less=True)
        # A mask of the ones that end that necklace.
        tail = Signal(len(now.tail), name="held_tail", reset_less=True)
        odd = Signal(name="held_odd", reset_less=True)  # The root of that necklace is odd.
        # For each length of 01..1, whether that necklace is copies of it and then ones.
        shapes = Signal(len(now.shapes), name="held_shapes", reset_less=True)
        held = _Classified(valid, necklace, leaves, tail, odd, shapes)
        with m.If(self.agendas.ready):
            m.d.sync += [register.eq(value) for register, value in zip(held, now, strict=True)]
        with m.If(self.load):
            m.d.sync += valid.eq(0)
        return held

    def _find_specials(self, m: Module, classified: _Classified) -> tuple[Value, Value]:
        """Return whether a necklace is special, and the mask of its early copies.

        Both depend on one shape: copies of an odd unit 01..1, and then ones. An even necklace of
        that shape is special, and the first result means nothing for an odd one. An odd necklace of
        that shape has a special child if it has room for one more copy of the unit.
        """
        tail, odd, shapes = classified.tail, classified.odd, classified.shapes
        early_copies = Signal(len(tail))
        for index, unit in enumerate(special_copies(len(tail), self._rule)):
            # The necklace has a special child whose unit has the length in this name.
            early = named(m, f"early_copy_of_unit{unit}", shapes[index] & odd & tail[-2 * unit])
            m.d.comb += early_copies[-unit].eq(early)
        has_second_zero = ~tail[1]
        return named(m, "special", shapes.any() & has_second_zero), early_copies

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rule, out = self._rule, self.agendas
        classified = self._classify(m)
        if self._pipelined:
            classified = self._one_clock_later(m, classified)
        valid, necklace, leaves, tail, odd, _ = classified
        special, early = self._find_specials(m, classified)
        last_zero = ~tail & Cat(tail[1:], 1)

        resuming = Signal()  # The next agenda is the first since a load.
        resumption = self.resumption
        cut = resuming & ~resumption.first_kept
        early_to_send = Mux(resuming, early & resumption.early_kept, early)
        due = [word for word in waiting_before(self._first, rule) if not special_unit(word, rule)]
        # Bit k is set while a necklace whose last 0 is symbol k waits for its parent's group.
        # Special necklaces are left out, since their parent recognises them by its own shape.
        waiting = Signal(len(tail), init=sum(1 << word.rindex("0") for word in due))
        children = (waiting & tail) | Mux(odd, leaves, 0)
        if rule not in LARGEST_RUNS_RULES:
            # These rules put the second copy of all ones among the children of 01..1.
            children |= last_zero[0] & ~cut

        m.d.comb += [
            self.necklaces.ready.eq(out.ready),
            out.valid.eq(valid),
            out.payload.necklace.eq(necklace),
            out.payload.before_first.eq(leaves | early_to_send),
            out.payload.first_copy.eq(odd & ~cut),
            out.payload.children.eq(children),
            out.payload.ending.eq(tail[1]),
            out.payload.cut.eq(cut),
        ]
        starts_waiting = named(m, "starts_waiting", Mux(odd | special, 0, last_zero))
        with m.If(out.ready & out.valid):
            m.d.sync += waiting.eq((waiting & ~tail) | starts_waiting)
            m.d.sync += resuming.eq(0)
        with m.If(self.load):
            m.d.sync += [waiting.eq(resumption.waiting), resuming.eq(1)]
        return m
