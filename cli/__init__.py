"""The `debruijn` command. Its flags are public; nothing in this package is."""

__all__: list[str] = []
