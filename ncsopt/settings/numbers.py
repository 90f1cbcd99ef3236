"""Numbers as people type them in a flag or a study."""

import math
import re

_DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_FRACTION = re.compile(rf"([+-]?{_DECIMAL})(?:\s*/\s*({_DECIMAL}))?")


def parse_fraction(text: str) -> float:
    """A finite number such as `0.5`, `2e-3` or `1/9`. Raises ValueError for anything else."""
    match = _FRACTION.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if not match:
        raise ValueError(f"{text!r:.60} is not a number or a fraction such as 1/9")
    numerator, denominator = float(match[1]), float(match[2] or 1)
    if not denominator:
        raise ValueError(f"{text!r:.60} divides by zero")
    if not math.isfinite(numerator / denominator):
        raise ValueError(f"{text!r:.60} is too large")
    return numerator / denominator
