"""Bytes as text, and amounts in words."""

import math

SAVED_AS = ["utf_8", "utf_16", "cp1252", "latin_1"]
"""What editors and spreadsheets write, the likeliest first. Any bytes are valid Latin-1."""


def decoded(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # The library ranks encodings by how much the text looks like prose, and so takes a lone UTF-8
    # "°" for "Â°". Have it list all that are valid instead.
    valid = from_bytes(data, cp_isolation=SAVED_AS, threshold=math.inf, preemptive_behaviour=False)
    return str(min(valid, key=lambda match: SAVED_AS.index(match.encoding)))


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def byte_size(count: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= size:
            return f"{count / size:,.{int(count < 10 * size)}f} {unit}"
    return f"{count / 1e3:.0f} kB"
