"""What in a capture, other than its link, could explain errors: the edge, a qualifier or tkeep."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

from debruijn.model.streams.waveform.candidates import QUALIFIERS
from debruijn.model.streams.waveform.plans import Plan, Planner
from debruijn.model.streams.waveform.survey import Survey

_MOST_NAMED = 3


class Hint(NamedTuple):
    """A sentence that says what to try."""

    text: str
    is_likely: bool  # so likely that the link must not be blamed


def _wrong_edge(survey: Survey, plan: Plan) -> Iterator[Hint]:
    if plan.clock is None or plan.edge == "both":
        return
    before, after = survey.of[plan.data[0]].near_edges(survey.of[plan.clock], plan.edge)
    # In a simulator, every flip-flop changes at the edge.
    if before + after > 0.5 and not (
        survey.changes_follow_clock and (plan.qualifiers or not after)
    ):
        other = "falling" if plan.edge == "rising" else "rising"
        yield Hint(
            f"the data changes at the {plan.edge} edge of {survey.named(plan.clock)}, where it "
            f"is sampled: try --clock-edge {other}",
            is_likely=min(before, after) > 0.01,
        )


def _unused_qualifiers(planner: Planner, plan: Plan, streams: set[int]) -> Iterator[Hint]:
    """Name the lines that change and were not used, in one hint."""
    candidates, survey = planner.candidates, planner.survey
    if plan.rate or "valid" in candidates.given:
        return
    tried = {each.signal for other in planner.plans(plan.data) for each in other.qualifiers}
    named = candidates.nearest(plan.data, *QUALIFIERS)
    if plan.qualifiers:
        lines = candidates.nearest(plan.data, "enable")
    else:
        lines = named + candidates.lines(None)
    unused = [at for at in lines if at not in {*plan.signals, *streams} and survey.of[at].changes]
    if unused := unused[:_MOST_NAMED]:
        first, *others = (survey.named(at) for at in unused)
        yield Hint(
            f"{first} changes and was not used: if the data counts only while it is high or low, "
            f"give --valid-column '{first}' or '!{first}'"
            + (f" (or try {' or '.join(others)})" if others else ""),
            is_likely=not plan.qualifiers and any(at in named and at not in tried for at in unused),
        )


def _unused_keeps(planner: Planner, plan: Plan, streams: set[int]) -> Iterator[Hint]:
    unused = (keep for keep in planner.keeps.suggested_for(plan.data) if streams.isdisjoint(keep))
    if names := [planner.survey.column_name(keep) for keep in unused]:
        yield Hint(
            f"{names[0]} has a bit for each byte and was not used: if it says which bytes count, "
            f"give --keep-column {shlex.quote(names[0])}"
            + (f" (or try {' or '.join(names[1:])})" if names[1:] else ""),
            is_likely=False,
        )


def other_clock(planner: Planner, fitting: Plan) -> Hint:
    """Offer a clock or an edge on which the data fits, but which could also be hiding a fault."""
    assert fitting.clock is not None
    data, clock = map(planner.survey.column_name, (fitting.data, (fitting.clock,)))
    return Hint(
        f"{data} holds the sequence at each {fitting.edge} edge of {clock}: if that is its clock, "
        f"give --data-column {shlex.quote(data)} --clock-column {shlex.quote(clock)} --clock-edge "
        f"{fitting.edge}, and otherwise look for words that are transferred more than once",
        is_likely=fitting.clock in planner.candidates.nearest(fitting.data, "clock"),
    )


def hints(planner: Planner, plan: Plan, streams: set[int]) -> list[Hint]:
    """Return the hints for a stream that was read by `plan`. The signals `streams` are data."""
    return [
        *_wrong_edge(planner.survey, plan),
        *_unused_qualifiers(planner, plan, streams),
        *_unused_keeps(planner, plan, streams),
    ]
