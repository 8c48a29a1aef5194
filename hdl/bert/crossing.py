"""Between the bus's clock and a link's clock, which may have any rate, or stop.

Every synchroniser in the BERT is a submodule named `cdc_*`, for users' timing constraints.
"""

from typing import Any

from amaranth.hdl import Cat, Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import AsyncFFSynchronizer, FFSynchronizer
from amaranth.lib.wiring import In, Out
from amaranth.vendor import XilinxPlatform

# A silence is measured in powers of four, by these bits of its count.
_SCALE = range(6, 21, 2)

_MAX_CROSSING_SECONDS = 4e-9


def max_input_delay(platform: Any) -> float | None:
    """The limit on the path into a synchroniser, on a platform that can take one.

    Without a limit, Amaranth tells Vivado that the path is false, which overrides the user's own
    constraint. For every other toolchain it writes no constraint, and refuses a limit.
    """
    uses_vivado = isinstance(platform, XilinxPlatform) and platform.toolchain == "Vivado"
    return _MAX_CROSSING_SECONDS if uses_vivado else None


class StopDetector(wiring.Component):
    """`stopped` is high from when a `beat` is overdue until the next one.

    The link's rate is not known, so a beat is overdue after 4 to 16 times the gap before it, but
    at least 2^8 clocks and at most 2^20.
    """

    beat: Signal
    stopped: Signal

    def __init__(self) -> None:
        super().__init__({"beat": In(1), "stopped": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        silence = Signal(_SCALE[-1] + 1)
        marks = Cat(silence[place] for place in _SCALE)
        reached_before = Signal(len(marks) - 1)
        overdue = (marks[1:] & ~reached_before).any() | marks[-1]
        m.d.sync += [silence.eq(silence + 1), self.stopped.eq(self.stopped | overdue)]
        with m.If(self.beat):
            reached = Cat(silence[place:].any() for place in _SCALE[:-1])
            m.d.sync += [silence.eq(0), reached_before.eq(reached), self.stopped.eq(0)]
        return m


class Crossing(wiring.Component):
    """Carries a message to the domain `link` and its reply back, over and over, and resets it.

    Each side writes a register and then flips a bit. Only that bit is synchronised: the register
    holds still until the other side has answered.

    Attributes
    ----------
    turn : Out(1)
        In `sync`: `reply` answers `message`, and may be read on this clock alone.
    next_message : In(message)
        In `sync`: becomes `message` after a `turn`. The first message is all zeros.
    stopped : Out(1)
        In `sync`: the link's answer is overdue.
    arrives : Out(1)
        In `link`: `message` is new, and may be read on this clock. Ignore it in `link_reset`.
    answer : In(reply)
        In `link`: becomes `reply`, as it is on the clock after `arrives`.
    link_reset : Out(1)
        Rises with the reset of `sync`, clock or no clock, and falls in step with `link`, after at
        least two edges.
    """

    turn: Signal
    next_message: Any
    message: Any
    stopped: Signal
    arrives: Signal
    answer: Any
    reply: Any
    link_reset: Signal

    def __init__(self, link: str, *, message: Any, reply: Any) -> None:
        self._link = link
        super().__init__(
            {
                **{name: Out(1) for name in ("turn", "stopped", "arrives", "link_reset")},
                "next_message": In(message),
                "message": Out(message),
                "answer": In(reply),
                "reply": Out(reply),
            }
        )

    def _reset_link(self, m: Module, delay: float | None) -> Signal:
        """Returns whether the link has left its reset. Until then, its registers may be stale."""
        # An asynchronous reset must come from a flip-flop, since a glitch would act.
        was_reset, resets_link = Signal(init=1), Signal(init=1)
        m.d.sync += [was_reset.eq(0), resets_link.eq(was_reset)]
        m.submodules.cdc_reset = AsyncFFSynchronizer(
            resets_link, self.link_reset, o_domain=self._link, max_input_delay=delay
        )
        # The third stage lets the link's other bits get here first, and `was_reset` gives
        # `link_reset` a second clock to rise.
        asleep = Signal()
        wake = FFSynchronizer(
            self.link_reset, asleep, init=1, reset_less=False, stages=3, max_input_delay=delay
        )
        m.submodules.cdc_wake = ResetInserter(was_reset)(wake)
        return ~asleep

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        delay = max_input_delay(platform)
        link, awake = m.d[self._link], self._reset_link(m, delay)
        asked, answered = Signal(init=1), Signal()
        # Neither needs a reset: each has taken the other side's before its own side wakes.
        asked_seen, answered_seen = Signal(), Signal()
        m.submodules.cdc_ask = FFSynchronizer(
            asked, asked_seen, o_domain=self._link, max_input_delay=delay
        )
        m.submodules.cdc_answer = FFSynchronizer(answered, answered_seen, max_input_delay=delay)

        m.d.sync += self.turn.eq(awake & (answered_seen == asked) & ~self.turn)
        with m.If(self.turn):
            m.d.sync += [self.message.eq(self.next_message), asked.eq(~asked)]

        noticed, replies = Signal(), Signal()
        m.d.comb += self.arrives.eq(asked_seen != noticed)
        link += [noticed.eq(asked_seen), replies.eq(self.arrives), answered.eq(noticed)]
        with m.If(replies):
            link += self.reply.eq(self.answer)
        with m.If(self.link_reset):
            link += [noticed.eq(0), answered.eq(0)]

        m.submodules.detector = detector = StopDetector()
        m.d.comb += [detector.beat.eq(self.turn), self.stopped.eq(detector.stopped)]
        return m
