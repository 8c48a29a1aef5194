"""One module a command. Each has a docstring, `EXAMPLE`, `add_arguments` and `run`."""
