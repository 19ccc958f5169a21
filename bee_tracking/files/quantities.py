"""Read lengths and sizes as people type them."""

import re

from bee_tracking.errors import InputError

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}

_NUMBER = r"\d{0,9}[.,]?\d{1,18}"


def parse_length(text: str) -> float:
    """Metres in a unit such as cm, or in a length such as 24.5mm."""
    match = re.fullmatch(rf"({_NUMBER})?\s*({'|'.join(METRES)})", text.strip().lower())
    length = float((match[1] or "1").replace(",", ".")) * METRES[match[2]] if match else 0
    if not length:
        raise InputError(f"{text!r} is not a length; write m, cm, mm or in, or a length such as 25mm")
    return length


def length_option(flag: str, text: str, longest: float) -> float:
    """A bare number is in metres, and one over `longest` was surely meant otherwise."""
    length = parse_length(f"{text}m" if re.fullmatch(_NUMBER, text.strip()) else text)
    if length > longest:
        raise InputError(f"{flag} {text}: that is {length:g} m; give the unit, as in 60cm or 25mm")
    return length


def size_option(flag: str, text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([1-9]\d{0,4})\s*[x\u00d7*,]\s*([1-9]\d{0,4})", text.strip().lower())
    if not match:
        raise InputError(f"{flag} {text}: write two whole numbers with an x between them")
    return int(match[1]), int(match[2])
