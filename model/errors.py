"""The two exceptions whose messages are meant for the user."""


class InputError(ValueError):
    """An argument or file is unusable. The message is one line: the cause and what is allowed."""


class ToolError(RuntimeError):
    """The input was sound, but a tool is missing or could not do the job."""


def quoted(text: object, limit: int = 48) -> str:
    """A user's value as it can stand in a one-line message."""
    if isinstance(text, int) and text.bit_length() > 4 * limit:
        return f"a number of {text.bit_length()} bits"
    shown = repr(text)
    return shown if len(shown) <= limit else shown[: limit - 3] + "..."
