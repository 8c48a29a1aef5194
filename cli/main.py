"""The entry point of the `debruijn` command, which handles signals and running out of memory.

Ctrl-C (SIGINT), SIGTERM and SIGHUP all end the command quietly with exit status 130, after any
half-written file has been removed. This module imports only the standard library, so that its
handlers are in place before the slow imports of NumPy and Amaranth. `dispatch.py` does the rest.
"""

import gc
import os
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

# Every module of `commands/` is a command. They are listed here without being imported.
COMMANDS = tuple(sorted(path.stem for path in Path(__file__).parent.glob("commands/[a-z]*.py")))

_INTERRUPTED_STATUS = 130

# Running out of memory shows as many different errors. These are the messages of Python, of the
# dynamic loader, and of the WebAssembly runtime in which the FPGA tools run.
_OUT_OF_MEMORY_MESSAGES = (
    "MemoryError",
    "Cannot allocate memory",
    "can't start new thread",
    "failed to map segment",
    "memory allocation of",
)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether `error`, or an exception that led to it, shows that memory has run out."""
    while error is not None:
        says_so = any(message in str(error) for message in _OUT_OF_MEMORY_MESSAGES)
        if isinstance(error, MemoryError) or says_so:
            return True
        error = error.__cause__ or error.__context__
    return False


def _on_interrupt(handler: Callable[..., object] | signal.Handlers) -> None:
    """Set `handler` for the three signals, except for one that is ignored, as under `nohup`."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, handler)


def _raise_interrupt(*_: object) -> None:
    raise KeyboardInterrupt


def _pass_interrupt_on(unraisable: "sys.UnraisableHookArgs") -> None:
    """Keep a Ctrl-C that arrives while a destructor runs.

    Python prints and then discards an exception from a destructor. A trace function raises the
    interrupt again at the next function call.
    """
    if unraisable.exc_type is KeyboardInterrupt:
        sys.settrace(_raise_interrupt)
    else:
        sys.__unraisablehook__(unraisable)


def _run_as_program() -> int:
    """Run the command in `sys.argv`, in a process whose signal handlers are ours to set."""
    # During the imports, a signal exits at once. No file is open yet, and an import might swallow
    # KeyboardInterrupt or turn it into another exception.
    _on_interrupt(lambda *_: os._exit(_INTERRUPTED_STATUS))
    # Otherwise NumPy starts threads for linear algebra, which we never use and which burn CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # What the imports create lives to the end, so searching it for garbage would only waste time.
    gc.disable()
    from debruijn.cli.dispatch import load_command

    command, interrupted = load_command(COMMANDS, sys.argv[1:]), False
    gc.freeze()
    gc.enable()

    def unwind(number: signal.Signals, _: object) -> None:
        nonlocal interrupted
        interrupted = True
        # A closed terminal sends SIGHUP several times. The later ones must not abort the clean-up.
        if number not in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    sys.unraisablehook = _pass_interrupt_on
    try:
        _on_interrupt(unwind)
        status = command()
        _on_interrupt(signal.SIG_IGN)
    except BaseException as error:
        # A command that finishes its report after one Ctrl-C raises this itself at the second.
        if not interrupted and not isinstance(error, KeyboardInterrupt):
            raise
        # The exception has cleaned up the files on its way here. Skip Python's normal exit, where
        # Amaranth would warn about the unused parts of a half-built circuit.
        os._exit(_INTERRUPTED_STATUS)
    return status


def _run_as_function(arguments: Sequence[str]) -> int:
    from debruijn.cli.dispatch import load_command

    try:
        return load_command(COMMANDS, arguments)()
    except KeyboardInterrupt:
        return _INTERRUPTED_STATUS


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status.

    Without `arguments`, the command line comes from `sys.argv` and signal handlers are installed.
    With `arguments`, as in the tests, the caller's signal handlers stay in place.
    """
    try:
        return _run_as_program() if arguments is None else _run_as_function(arguments)
    except Exception as error:
        if not is_out_of_memory(error):
            raise
    # Print outside the `except` block, where the traceback no longer keeps the memory in use.
    print("debruijn: out of memory; allow more, or ask for a lower order", file=sys.stderr)
    return 2
