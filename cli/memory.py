"""Recognising that memory has run out, which shows as many different errors."""

# What Python, the dynamic loader and the runtime of the tools say when they find no room.
_SIGNS = (
    "MemoryError",
    "Cannot allocate memory",
    "can't start new thread",
    "failed to map segment",
    "memory allocation of",
)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether `error`, or an error that led to it, says so."""
    while error is not None:
        if isinstance(error, MemoryError) or any(sign in str(error) for sign in _SIGNS):
            return True
        error = error.__cause__ or error.__context__
    return False
