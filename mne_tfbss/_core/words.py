"""Numbers and lists as a sentence has them."""


def count(number: int, noun: str) -> str:
    """Put a number before a noun, as in "1 span" and "2 spans"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def listed(words: list[str]) -> str:
    """Join words as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def span_of_time(seconds: float) -> str:
    """Give a duration in the unit that suits it."""
    unit, size = ("s", 1) if seconds < 300 else ("min", 60)
    if seconds >= 7200:
        unit, size = "h", 3600
    return f"{round(seconds / size, 1):g} {unit}"
