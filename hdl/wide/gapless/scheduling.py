"""The third stage of the gapless pipeline: turn each agenda into blocks, several per clock.

An *agenda* (see `agenda_layout` in `necklaces.py`) lists the words that are due with one necklace.
Each word is that necklace with at most one symbol inverted, and its root is a *block* of the edge
string. A scheduler has one or more *lanes*, each of which sends one word per clock. A block is
*short* if its word is periodic, so that the root is less than the whole word.

    LaneScheduler     follows `SkippingCounter`. It has one or two lanes, for widths up to about
                      the order, and works directly on the agenda's masks.
    FamilyScheduler   follows `FamilyCounter`. It has up to eight lanes, for greater widths, and
                      first turns each mask into a start and a count.

docs/internals/wide.md defines the other terms. Here `length` is the order less one, and a *place*
is the index of a symbol in a word.
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from debruijn.hdl.gates.symbols import any_of, named, named_leading_ones, repeats, special_copies
from debruijn.hdl.wide.gapless.necklaces import agenda_layout, children_alternate
from debruijn.hdl.wide.gapless.output import blocks_layout, select_by_root_length
from debruijn.model.edgeform.edges import proper_divisors


def _scheduler_signature(length: int, lanes: int) -> wiring.Signature:
    """The ports of both schedulers, which are interchangeable in the pipeline."""
    return wiring.Signature(
        {
            "agendas": In(stream.Signature(agenda_layout(length))),
            # The blocks of this clock. There is no handshake, so they must always be accepted.
            "blocks": Out(blocks_layout(length, lanes)),
            # Stop taking agendas and sending blocks.
            "pause": In(1),
            # The scheduler is at one of the period's last two groups.
            "ending": Out(1),
            # Discard the work in progress.
            "load": In(1),
        }
    )


class LaneScheduler(wiring.Component):
    """Sends the words of each necklace's group, on one or two lanes of one word per clock.

    The order is: early copies, first copy, children, and last the necklace itself. The period's
    last two groups use only one lane, because their masks can have holes.

    Notes
    -----
    See `_scheduler_signature` for the ports. `blocks` responds to `pause` one clock later.
    """

    agendas: Any
    blocks: Any
    pause: Signal
    ending: Signal  # This is one of the period's last two groups.
    load: Signal

    def __init__(self, rule: str, length: int, lanes: int) -> None:
        self._rule, self._length, self._lanes = rule, length, lanes
        self._early_places = sorted(length - unit for unit in special_copies(length, rule))
        super().__init__(_scheduler_signature(length, lanes))
        # What is left of the current agenda. `_early` has a bit only for each of `_early_places`.
        self._busy = Signal(name="busy")  # There is a current group.
        # The necklace of the group.
        self._necklace = Signal(length, name="necklace", reset_less=True)
        # A mask of the early copies still to send.
        self._early = Signal(len(self._early_places), name="early_copies")
        self._first = Signal(name="first_copy")  # The first copy is still to be sent.
        self._children = Signal(length, name="children")  # A mask of the children still to send.
        self._one_lane = Signal(name="one_lane")  # send only one word on this clock
        self._ends_group = Signal(name="ends_group")  # this clock sends the group's last word
        # The output registers.

        # The word in this lane.
        self._words = [Signal(length, name=f"lane_{lane}") for lane in range(lanes)]
        self._two_words = Signal(name="two_words")  # both lanes are in use
        self._same_word = Signal(name="same_word")  # both lanes hold the copies of one necklace

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        with m.If(~self.pause):
            self._send_words(m)
        self._take_agenda(m)
        words_valid = Signal()  # The lanes hold words.
        m.d.sync += words_valid.eq(self._busy & ~self.pause & ~self.load)

        def size_for(root: int) -> Value:
            return Mux(self._two_words, Mux(self._same_word, 2 * root, self._length + root), root)

        # Only the last lane needs a test for a short block. Such a block is either the second of a
        # pair, or else it is in both lanes, as is any word that is sent alone.
        size = select_by_root_length(self._words[-1], size_for)
        m.d.comb += self.blocks.size.eq(Mux(words_valid, size, 0))
        m.d.comb += self.blocks.symbols.eq(Cat(self._words))
        return m

    def _send_words(self, m: Module) -> None:
        """Put the next word or two on the lanes, and remove them from the agenda."""
        early, first, children = self._early, self._first, self._children
        # This method runs under an `m.If`. Wires in a submodule are free of that condition.
        m.submodules.group = group = Module()
        # A mask is one run of ones, so its lowest bit is the one with no neighbour below it, and no
        # carry chain is needed. Among the children of 01..1, the neighbour may be two places below.
        has_neighbour = (children << 1)[: self._length]
        if children_alternate(self._rule, self._length):
            has_neighbour |= children[: self._length // 2 - 1] << 2
        later_children = named(m, "later_children", children & has_neighbour)
        next_child = named(m, "next_child", children & ~has_neighbour)
        next_early = Signal(self._length)
        early_places = Cat(next_early[place] for place in self._early_places)
        m.d.comb += early_places.eq(named(group, "next_early", early & ~(early << 1)))

        two_lanes = ~self._one_lane if self._lanes == 2 else Const(0)
        has_early, has_child = early.any(), children.any()
        no_early = named(group, "no_early", ~has_early)  # No early copy is left to send.
        no_child = named(group, "no_child", ~has_child)  # No child is left to send.
        # `first` stays high until the early copies and the first copy have all been sent.
        past_first = ~first
        at_most_two_left = no_early & Mux(first, no_child, ~later_children.any())
        m.d.comb += self._ends_group.eq(Mux(two_lanes, at_most_two_left, past_first & no_child))

        sends_child = named(group, "sends_child", Mux(two_lanes, no_early, past_first))
        second_child = Mux(two_lanes & past_first, children & (next_child << 1), 0)
        second_child = named(group, "second_child", second_child)
        # For each lane, a mask of the symbol to invert. An empty mask sends the necklace itself.
        flips = [next_early | Mux(past_first, next_child, 0)]
        if self._lanes == 2:
            flips.append(second_child | Mux(sends_child & (first | ~two_lanes), next_child, 0))
        m.d.sync += [
            *(
                word.eq(self._necklace ^ flip)
                for word, flip in zip(self._words, flips, strict=True)
            ),
            self._two_words.eq(two_lanes & (first | has_child)),
            self._same_word.eq(first & no_early & no_child),
            self._one_lane.eq(self.ending),
            early.eq(early & (early << 1)),
            first.eq(first & has_early & ~two_lanes),
            children.eq(Mux(sends_child, later_children & ~second_child, children)),
        ]

    def _take_agenda(self, m: Module) -> None:
        """Accept the next agenda as the current group ends. This overrides `_send_words`."""
        offered, agenda = self.agendas, self.agendas.payload
        m.d.comb += offered.ready.eq(self._ends_group & ~self.pause)
        with m.If(offered.ready):
            m.d.sync += [self._busy.eq(offered.valid), self._necklace.eq(agenda.necklace)]
            m.d.sync += self.ending.eq(offered.valid & agenda.ending)
        with m.If(offered.ready & offered.valid):
            m.d.sync += [
                self._early.eq(Cat(agenda.before_first[place] for place in self._early_places)),
                self._first.eq(agenda.first_copy),
                self._children.eq(agenda.children),
                # A cut group has no first copy, so a short child could be the first of a pair.
                # Sending its first word alone prevents that.
                self._one_lane.eq(agenda.ending | agenda.cut),
            ]
        with m.If(self.load):
            m.d.sync += Cat(self._busy, self._early, self._first, self._children).eq(0)


# The flags that accompany a family through `FamilyScheduler`. The first two are the agenda's, and
# `one_lane` says that the family is sent at one word per clock.
_FAMILY_FLAGS = {"first_copy": 1, "ending": 1, "one_lane": 1}


def _runs_layout(length: int) -> Any:
    """An agenda in which each mask has become a run of consecutive places."""
    run = data.StructLayout({"start": range(length), "count": range(length + 1)})
    return data.StructLayout(
        {"necklace": length, "before_first": run, "children": run, **_FAMILY_FLAGS}
    )


def _progress_layout(length: int) -> Any:
    """What is left of a family, counted from the word in lane 0. Other lanes add their index."""
    return data.StructLayout(
        {
            "necklace": length,
            # The number of words before the family's last word.
            "words_to_last": range(length + 2),
            # The number of words before the first copy. It goes negative after that copy.
            "words_to_first": range(-length - 2, length + 2),
            # The place to invert in a word before the first copy. It has one fractional bit, so
            # that it can advance by half a place per word where each leaf is sent twice.
            "leaf_place": (length - 1).bit_length() + 1,
            # The place to invert in a word after the first copy.
            "child_place": range(length),
            **_FAMILY_FLAGS,
        }
    )


def _run_of(m: Module, name: str, mask: Value) -> Value:
    """Return the start and the count of the places from the first set bit of `mask` to the last."""
    # The caller is under an `m.If`. Wires in a submodule are free of that condition.
    m.submodules[name] = counts = Module()
    place_bits = (len(mask) - 1).bit_length()
    padding = Const(0, (1 << len(mask).bit_length()) - len(mask))
    unmarked = named(counts, "unmarked", ~Cat(mask, padding))
    start = named(m, f"{name}_start", named_leading_ones(counts, "leading", unmarked)[:place_bits])
    # The place after the last set bit. The mask is moved up by one place, and its padding makes its
    # length a power of two, so inverting a count from its top gives that place.
    end = named(m, f"{name}_end", ~named_leading_ones(counts, "trailing", Cat(unmarked[-2::-1], 1)))
    return Cat(start, Mux(mask.any(), end - start, 0))


def _exceeds(count: Value, limit: int) -> Value:
    """Return `count > limit`, for a small `limit`, in a form that needs no carry chain."""
    low = limit.bit_length()
    larger = count[low:].any() | (count[:low] > limit)
    return larger & ~count[-1] if count.shape().signed else larger


def _kind_of_word(family: Any, lane: int) -> tuple[Value, Value]:
    """Return whether the word in `lane` comes before the first copy, and whether it is a child."""
    is_before = _exceeds(family.words_to_first, lane)
    is_first_copy = family.first_copy & (family.words_to_first == lane)
    return is_before, ~is_before & ~is_first_copy & _exceeds(family.words_to_last, lane)


class FamilyScheduler(wiring.Component):
    """Sends the words of each family of necklaces, on several lanes of one word per clock.

    A family passes through four registers: its agenda, the masks as runs, the runs as counters, and
    then `current`, whose counters move on as the words are sent.

    A family with a short block uses only one lane, and so do the period's last two groups.

    Notes
    -----
    See `_scheduler_signature` for the ports. `blocks` responds to `pause` two clocks later.
    """

    agendas: Any
    blocks: Any
    pause: Signal
    ending: Signal
    load: Signal

    def __init__(self, rule: str, length: int, lanes: int) -> None:
        self._rule, self._length, self._lanes = rule, length, lanes
        super().__init__(_scheduler_signature(length, lanes))

    def elaborate(self, platform: Any) -> Module:
        m, lanes, offered = Module(), self._lanes, self.agendas
        # The first register: the agenda of a family.
        agenda = Signal(agenda_layout(self._length), reset_less=True)
        following = self._as_counters(m, self._as_runs(m, agenda))
        # The fourth register: what is left of the family being sent.
        current: Any = Signal.like(following, name="current")
        valid = Signal(4, name="stage_valid")  # a valid bit for each of the four registers
        ends_family = Signal(init=1)  # this clock sends the rest of `current`, or it is empty
        m.d.comb += offered.ready.eq(ends_family & ~self.pause)
        m.d.comb += self.ending.eq(valid[-1] & current.ending)
        with m.If(offered.ready):
            to_last = following.words_to_last
            takes_one_clock = Mux(following.one_lane, to_last == 0, ~_exceeds(to_last, lanes - 1))
            m.d.sync += [
                agenda.eq(offered.payload),
                current.eq(following),
                valid.eq(Cat(offered.valid, valid)),
                ends_family.eq(~valid[-2] | takes_one_clock),
            ]
        with m.Elif(~self.pause):
            to_last = current.words_to_last
            sent = named(m, "words_sent", Mux(current.one_lane, 1, lanes))
            ends_next = Mux(current.one_lane, to_last == 1, ~_exceeds(to_last, 2 * lanes - 1))
            m.d.sync += [
                ends_family.eq(ends_next),
                current.words_to_last.eq(to_last - sent),
                current.words_to_first.eq(current.words_to_first - sent),
                current.leaf_place.eq(current.leaf_place + (sent << current.first_copy)),
                current.child_place.eq(current.child_place + sent),
            ]
        with m.If(self.load):
            m.d.sync += [valid.eq(0), ends_family.eq(1)]
        lanes_used = Mux(current.one_lane, 1, Mux(ends_family, current.words_to_last + 1, lanes))
        sends = valid[-1] & ~self.pause & ~self._at_hole(current)
        self._send_words(m, current, Mux(sends, lanes_used, 0))
        return m

    def _as_runs(self, m: Module, agenda: Any) -> Any:
        """Return the next pipeline register after `agenda`, with its masks as runs."""
        # The second register: the agenda, with each mask as a start and a count.
        runs: Any = Signal(_runs_layout(self._length), reset_less=True)
        # A periodic necklace has no children, and is the first child of its parent. So one word
        # shows whether the family has a short block: the first child, or else the necklace itself.
        first_child = agenda.children & ~(agenda.children << 1)
        candidate = named(m, "maybe_periodic", (agenda.necklace ^ first_child)[: self._length])
        has_short_block = any_of(repeats(candidate, each) for each in proper_divisors(self._length))
        with m.If(self.agendas.ready):
            m.d.sync += [
                runs.necklace.eq(agenda.necklace),
                runs.before_first.eq(_run_of(m, "before_first", agenda.before_first)),
                runs.children.eq(_run_of(m, "children", agenda.children)),
                runs.first_copy.eq(agenda.first_copy),
                runs.ending.eq(agenda.ending),
                runs.one_lane.eq(agenda.ending | has_short_block),
            ]
        return runs

    def _as_counters(self, m: Module, runs: Any) -> Any:
        """Return the next pipeline register after `runs`, with the family's starting counts."""
        # The third register: the family's starting counts.
        counters: Any = Signal(_progress_layout(self._length), reset_less=True)
        # The words before the first copy. Without a first copy, each leaf is sent twice.
        before = named(m, "words_before", runs.before_first.count << ~runs.first_copy)
        with m.If(self.agendas.ready):
            m.d.sync += [
                counters.necklace.eq(runs.necklace),
                counters.words_to_last.eq(before + runs.first_copy + runs.children.count),
                counters.words_to_first.eq(before),
                counters.leaf_place.eq(runs.before_first.start << 1),
                # This advances with every word, so it starts early by the words ahead of the run.
                counters.child_place.eq(runs.children.start - before - runs.first_copy),
                counters.first_copy.eq(runs.first_copy),
                counters.ending.eq(runs.ending),
                counters.one_lane.eq(runs.one_lane),
            ]
        return counters

    def _at_hole(self, family: Any) -> Value:
        """Return whether lane 0 is at a place that lies within a run but was not in its mask."""
        if not children_alternate(self._rule, self._length):
            return Const(0)
        # In the group of 01..1, the early copies are at even places and the children at odd ones.
        is_before, is_child = _kind_of_word(family, 0)
        early_hole = is_before & family.leaf_place[1]
        child_hole = is_child & ~family.child_place[0]
        return family.ending & (early_hole | child_hole)

    def _send_words(self, m: Module, family: Any, lanes_used: Value) -> None:
        """Drive `blocks`. One clock finds the place that each lane inverts, and one inverts it."""
        length, lanes = self._length, self._lanes
        # The necklace of `current`, one clock later.
        necklace = Signal(length, name="sent_necklace", reset_less=True)
        # The word in this lane.
        words = [Signal(length, name=f"lane_{lane}", reset_less=True) for lane in range(lanes)]
        m.d.sync += necklace.eq(family.necklace)
        for lane, word in enumerate(words):
            is_before, is_child = _kind_of_word(family, lane)
            # This lane's word comes before the first copy of the necklace.
            is_before = named(m, f"lane_{lane}_is_before", is_before)
            leaf_place = family.leaf_place + Mux(family.first_copy, 2 * lane, lane)
            leaf_place = named(m, f"lane_{lane}_leaf_place", leaf_place)
            # The symbol of the necklace that this lane inverts, if it inverts one.
            place = Signal(range(length), name=f"lane_{lane}_place", reset_less=True)
            # This lane's word is the necklace with one symbol inverted.
            inverts = Signal(name=f"lane_{lane}_inverts", reset_less=True)
            m.d.sync += [
                place.eq(Mux(is_before, leaf_place[1:], family.child_place + lane)),
                inverts.eq(is_before | is_child),
                word.eq(necklace ^ Cat(inverts & (place == each) for each in range(length))),
            ]

        count = Signal(range(lanes + 1))  # The number of lanes in use.
        size = Signal.like(self.blocks.size)  # The symbols in the lanes, unless a block is short.
        single = Signal()  # Only one lane is in use.
        m.d.sync += [count.eq(lanes_used), single.eq(count == 1)]
        # Synthesis would give a multiplication to a DSP block, which is slower than this table.
        with m.Switch(count):
            for each in range(lanes + 1):
                with m.Case(each):
                    m.d.sync += size.eq(each * length)
            with m.Default():
                m.d.sync += size.eq(0)
        with m.If(self.load):
            m.d.sync += Cat(count, size, single).eq(0)
        # Only a word that is sent alone can have a short block.
        m.d.comb += self.blocks.size.eq(Mux(single, select_by_root_length(words[0], Const), size))
        m.d.comb += self.blocks.symbols.eq(Cat(words))
