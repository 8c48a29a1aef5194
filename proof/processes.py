"""The `always` blocks of a file, which Yosys and a simulator must read alike.

A simulator runs a block's statements. Yosys instead matches the block against the shapes of
flip-flops that it knows, and the match is loose: it takes `if (rst == 2'b11)` for a test of the
reset, and it settles two assignments to one bit in another order than Icarus does. So the proof
accepts only the statements and the one form of asynchronous reset on which all tools agree.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

_ASYNCHRONOUS_RESET = re.compile(r"clk\b.*\b(?P<edge>pos|neg)edge\s+(?P<name>\w+)", re.DOTALL)
_RESET_CONDITIONS = {
    "pos": r"{name} | {name} == (1'[bdh])?1",
    "neg": r"[!~] {name} | {name} == (1'[bdh])?0",
}
_DEEPEST_NESTING = 200


class Token(NamedTuple):
    text: str
    place: int
    """Where it begins in the code."""


class UnsafeCodeError(Exception):
    """The code at `place` has `cause`, which two tools may read differently."""

    def __init__(self, place: int, cause: str) -> None:
        super().__init__(place, cause)
        self.place, self.cause = place, cause


class _Block:
    """Reads one block, from the token after its list of events."""

    def __init__(self, tokens: Sequence[Token], start: int) -> None:
        self._tokens, self._at = tokens, start

    @property
    def _next(self) -> str:
        return self._tokens[self._at].text if self._at < len(self._tokens) else ""

    def _error(self, cause: str) -> UnsafeCodeError:
        return UnsafeCodeError(self._tokens[min(self._at, len(self._tokens) - 1)].place, cause)

    def _take(self) -> str:
        if not (text := self._next):
            raise self._error("an `always` block that never ends")
        self._at += 1
        return text

    def _accept(self, text: str) -> bool:
        return self._next == text and bool(self._take())

    def _condition(self) -> str:
        """The text between the brackets that follow an `if`."""
        taken = [self._take()]
        depth = taken.count("(")
        while depth:
            taken.append(self._take())
            depth += (taken[-1] == "(") - (taken[-1] == ")")
        return "".join(taken[1:-1])

    def _assignment(self) -> None:
        misshapen = self._error("a statement that is neither an `if` nor a `<=` to one register")
        if not self._take().isidentifier():
            raise misshapen
        while self._next.startswith("["):
            self._take()
        if not self._accept("<="):
            raise misshapen
        while self._take() != ";":
            pass

    def statement(self, depth: int = 0) -> None:
        if depth > _DEEPEST_NESTING:
            raise self._error(f"statements nested over {_DEEPEST_NESTING} deep")
        if self._accept("begin"):
            while not self._accept("end"):
                self.statement(depth + 1)
        elif self._accept("if"):
            self._condition()
            self.statement(depth + 1)
            if self._accept("else"):
                self.statement(depth + 1)
        elif not self._accept(";"):
            self._assignment()

    def statement_with_reset(self, edge: str, name: str) -> None:
        """The whole block is one `if` on the reset, whose first branch only assigns."""
        test = name if edge == "pos" else f"!{name}"
        misshapen = self._error(f"an asynchronous reset that is not just `if ({test}) ... else`")
        is_wrapped = self._accept("begin")
        conditions = re.compile(_RESET_CONDITIONS[edge].format(name=name), re.VERBOSE)
        if not (self._accept("if") and conditions.fullmatch(self._condition())):
            raise misshapen
        has_several = self._accept("begin")
        while True:
            if self._next == "if":
                raise misshapen
            self._assignment()
            if not has_several or self._accept("end"):
                break
        if self._accept("else"):
            self.statement()
        if is_wrapped and not self._accept("end"):
            raise misshapen


def check_processes(tokens: Sequence[Token]) -> None:
    """Raise `UnsafeCodeError` unless each block is safe. `always @(...)` is a single token."""
    for index, token in enumerate(tokens):
        if re.match(r"always\b", token.text):
            block = _Block(tokens, index + 1)
            if reset := _ASYNCHRONOUS_RESET.search(token.text):
                block.statement_with_reset(reset["edge"], reset["name"])
            else:
                block.statement()
