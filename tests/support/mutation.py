"""Breaking a circuit on purpose, to see that a check notices."""

import inspect
import textwrap


def break_method(monkeypatch, owner, name, right, wrong):
    """For the rest of the test, the method runs with the text `wrong` in place of `right`."""
    method = getattr(owner, name)
    source, made = textwrap.dedent(inspect.getsource(method)), {}
    assert source.count(right) == 1, f"{owner.__name__}.{name} no longer holds {right!r} once"
    exec(source.replace(right, wrong), method.__globals__, made)
    monkeypatch.setattr(owner, name, made[name])
