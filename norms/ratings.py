"""Credit ratings as agencies write them."""

import re
from functools import lru_cache

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "CC", "C", "D")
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


def is_at_least(rating: str, grade: str) -> bool:
    found = long_term_grade(rating)
    return bool(found) and is_rated(rating) and GRADES.index(found) <= GRADES.index(grade)
