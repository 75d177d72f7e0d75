"""Credit ratings as agencies write them."""

import re
from functools import lru_cache

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "CC", "C", "D")
SHORT_TERM_GRADES = ("A1+", "A1", "A2", "A3", "A4")
_OTHER_SCALE = {"BAA": "BBB", "BA": "BB", "CAA": "CCC"}
_NOISE = re.compile(r"CRISIL|ICRA|CARE|FITCH|BWR|ACUIT[EÉ]|IVR|SMERA|IND(?:-RA)?|S&P|PP-?MLD|\bN[/.] ?A\b")
_LONG_TERM = re.compile(r"(?<![A-Z])(AAA|AA|A(?![ -]?\d)|BBB|BAA|BB|BA|B|CCC|CAA|CC|C|D)(?:R|SO|CE|MFS)?(?![A-Z])")
_SHORT_TERM = re.compile(r"(?<![A-Z])(A[ -]?[1-4]|P-?[1-4]|SOV)")


@lru_cache(maxsize=4096)
def long_term_grade(rating: str) -> str:
    """The lowest long-term grade named, without agency, sign, outlook or suffix; "" if there is none."""
    found = _LONG_TERM.findall(_NOISE.sub(" ", rating.upper()))
    return max((_OTHER_SCALE.get(grade, grade) for grade in found), key=GRADES.index, default="")


@lru_cache(maxsize=4096)
def is_rated(rating: str) -> bool:
    if re.search("WITHDRAWN|SUSPENDED", rating.upper()):
        return False
    return bool(long_term_grade(rating) or _SHORT_TERM.search(_NOISE.sub(" ", rating.upper())))


def grades_named(rating: str) -> list[str]:
    """Every grade of either scale in it, without its sign, except that A1+ is a grade of its own."""
    text = _NOISE.sub(" ", rating.upper()) if is_rated(rating) else ""
    short = (each for each in _SHORT_TERM.finditer(text) if each[1][-1].isdigit())
    return [
        *(_OTHER_SCALE.get(grade, grade) for grade in _LONG_TERM.findall(text)),
        *(f"A{each[1][-1]}" + "+" * (each[1][-1] == "1" and _sign(text[each.end() :]) < 0) for each in short),
    ]


def is_at_least(rating: str, grade: str) -> bool:
    found = long_term_grade(rating)
    return bool(found) and is_rated(rating) and GRADES.index(found) <= GRADES.index(grade)


def notch(rating: str) -> tuple[str, int] | None:
    """The rating's scale, long or short, and its lowest step on that scale, counting from the best."""
    text = _NOISE.sub(" ", rating.upper().replace("−", "-").replace("–", "-"))
    steps = []
    for found in _LONG_TERM.finditer(text):
        steps.append(("long", 3 * GRADES.index(_OTHER_SCALE.get(found[1], found[1])) + _sign(text[found.end() :])))
    for found in () if steps else _SHORT_TERM.finditer(text):
        if found[1][-1].isdigit():
            steps.append(("short", 3 * int(found[1][-1]) + _sign(text[found.end() :])))
    return max(steps, default=None)


def _sign(after: str) -> int:
    # A dash followed by a word introduces the outlook and is not a minus, as in "AA - Stable".
    found = re.match(r" ?(\+)|-|[ ]-(?! ?[A-Z])|([13])\b", after)
    return 0 if not found else -1 if found[1] or found[2] == "1" else 1
