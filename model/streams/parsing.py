"""From the text formats to bits. Each parser takes text without comments, in pieces."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from debruijn.model.bitarrays import Bits, from_text
from debruijn.model.errors import InputError, quoted
from debruijn.model.streams.layout import MAX_WORD, Layout

MAX_RUN = 1 << 16

_SEPARATORS = " \t\n,;"
_TO_SPACE = str.maketrans(_SEPARATORS, " " * len(_SEPARATORS), "_")
_DROP_SEPARATORS = str.maketrans("", "", _SEPARATORS + "_")
_PREFIXES = {"bits": "0b", "memb": "0b", "hex": "0x", "memh": "0x"}
_DIGITS = {"bits": "01", "memb": "01", "runs": "0123456789"}
_HEX_DIGITS = "0123456789abcdef"
_LONGEST_TOKEN = 2 * MAX_WORD
_BITS_A_CHUNK = 1 << 20


def tokens_of(text: str) -> list[str]:
    return text.translate(_TO_SPACE).split()


def _refusal(what: str, text: str, line: int, cause: str) -> InputError:
    """An error about the first `what` in `text`, which begins on `line`."""
    whole = re.search(rf"(?<![^\s,;]){re.escape(what)}(?![^\s,;])", text)
    line += text.count("\n", 0, whole.start() if whole and len(what) > 1 else text.find(what))
    return InputError(f"line {line}: {quoted(what)} {cause}")


def _whole_tokens(texts: Iterable[str]) -> Iterator[str]:
    """The text again, in pieces that cut no token of a reasonable length in two."""
    spare = ""
    for text in texts:
        text = spare + text
        cut = max(map(text.rfind, _SEPARATORS)) + 1
        cut = len(text) if len(text) - cut > _LONGEST_TOKEN else cut
        yield text[:cut]
        spare = text[cut:]
    yield spare


def _checked(texts: Iterable[str], format: str) -> Iterator[tuple[str, int]]:
    """Pieces that hold only digits and separators, each with the line that it begins on."""
    digits, line = _DIGITS.get(format, _HEX_DIGITS), 1
    allowed = digits + _SEPARATORS + "_" + ("@" + _HEX_DIGITS if format.startswith("mem") else "")
    drop_allowed, prefix = str.maketrans("", "", allowed), _PREFIXES.get(format)
    for text in map(str.lower, _whole_tokens(texts)):
        if prefix and prefix in text:
            text = re.sub(rf"\b{prefix}", "", text)
        if stray := text.translate(drop_allowed):
            cause = f"has no place in the format {format}, whose digits are {digits}"
            raise _refusal(stray[0], text, line, cause)
        yield text, line
        line += text.count("\n")


def unpacked(data: bytes, layout: Layout) -> Bits:
    packed = np.frombuffer(data, dtype=np.uint8)
    return np.unpackbits(packed, bitorder="little" if layout.bit_order == "lsb" else "big")


def _bytes(texts: Iterable[str], layout: Layout) -> Iterator[Bits]:
    spare = ""
    for text, _ in _checked(texts, "hex"):
        digits = spare + text.translate(_DROP_SEPARATORS)
        whole = len(digits) // 2 * 2
        yield unpacked(bytes.fromhex(digits[:whole]), layout)
        spare = digits[whole:]
    if spare:
        raise InputError("the last byte is cut short: the format hex has two digits to a byte")


def _runs(texts: Iterable[str], layout: Layout) -> Iterator[Bits]:
    level = layout.first_bit
    for text, line in _checked(texts, "runs"):
        tokens = tokens_of(text)
        for token in dict.fromkeys(tokens):
            if len(token) > 9 or not 1 <= int(token) <= MAX_RUN:
                raise _refusal(token, text, line, f"is no run length: they are 1 to {MAX_RUN}")
        runs = np.array(tokens, dtype=np.intp)
        levels = (np.arange(level, level + len(runs)) & 1).astype(np.uint8)
        step = _BITS_A_CHUNK // int(runs.max(initial=1))
        for at in range(0, len(runs), step):
            yield np.repeat(levels[at : at + step], runs[at : at + step])
        level += len(runs)


def _without_addresses(tokens: list[str], address: int, text: str, line: int) -> list[str]:
    words: list[str] = []
    for token in tokens:
        if "@" not in token:
            words.append(token)
        elif token.lstrip("@0") != f"{address + len(words):x}".lstrip("0"):
            raise _refusal(token, text, line, "jumps: the words must run on from address 0")
    return words


def _words(texts: Iterable[str], layout: Layout) -> Iterator[Bits]:
    width, digit_bits = layout.width, 1 if layout.format == "memb" else 4
    digits, address = -(-width // digit_bits), 0
    for text, line in _checked(texts, layout.format):
        tokens = tokens_of(text)
        if "@" in text:
            tokens = _without_addresses(tokens, address, text, line)
        for token in dict.fromkeys(tokens):
            if (digit_bits == 1 and token.strip("01")) or int(token, 1 << digit_bits) >> width:
                raise _refusal(token, text, line, f"is no word of {layout}")
        joined = "".join([token.zfill(digits)[-digits:] for token in tokens])
        if digit_bits == 1:
            bits = from_text(joined)
        else:
            packed = np.frombuffer(bytes.fromhex(joined + "0" * (len(joined) % 2)), dtype=np.uint8)
            bits = np.unpackbits(packed, count=4 * len(joined))
        words = bits.reshape(len(tokens), digits * digit_bits)[:, -width:]
        yield (words[:, ::-1] if layout.bit_order == "lsb" else words).ravel()
        address += len(tokens)


def parsed(texts: Iterable[str], layout: Layout) -> Iterator[Bits]:
    if layout.format == "bits":
        return (from_text(text.translate(_DROP_SEPARATORS)) for text, _ in _checked(texts, "bits"))
    return {"hex": _bytes, "runs": _runs}.get(layout.format, _words)(texts, layout)
