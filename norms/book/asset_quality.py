"""Asset classes as loan systems write them, and which way a rating has moved."""

import re
from functools import lru_cache

from norms.book.ratings import is_rated, notch
from norms.book.vocabulary import SECURITY_TYPES
from notation.names import plain

_PERFORMING = re.compile(
    r"(standard|std|regular|performing|nonnpa|(?:standard|std)?sma[012]?|"
    r"specialmention(?:accounts?)?[012]?|stage(1|2|i|ii)|no|n)(assets?)?"
)
_NON_PERFORMING = re.compile(
    r"(npa|npi|nonperforming|substandard|substd|sub|ss|(doubtful|dbt?|d)([123]|i{1,3})?|loss|stage(3|iii)|yes|y)"
    r"(assets?)?"
)
_SPECIAL_MENTION = re.compile(r"sma|specialmention|stage(2|ii)(?!i)")
_STEPS = {"0": 0, "1": 1, "2": 2, "3": 3, "i": 1, "ii": 2, "iii": 3}
MIGRATIONS = {
    "downgraded": "Downgraded",
    "withdrawn": "No longer rated",
    "upgraded": "Upgraded",
    "unchanged": "Unchanged",
    "not_comparable": "Ratings that cannot be compared",
    "not_supplied": "Earlier or present rating not supplied",
}


@lru_cache(maxsize=4096)
def is_non_performing(asset_class: str) -> bool | None:
    """None for a blank or unknown asset class, because neither may be taken for standard."""
    word = plain(asset_class)
    return True if _NON_PERFORMING.fullmatch(word) else False if _PERFORMING.fullmatch(word) else None


def is_special_mention(asset_class: str) -> bool:
    """Stage 2 counts as special mention, being the nearest that a book of stages has."""
    return is_non_performing(asset_class) is False and bool(_SPECIAL_MENTION.search(plain(asset_class)))


@lru_cache(maxsize=4096)
def severity(asset_class: str) -> tuple[int, int]:
    """Sorts asset classes from blank to loss. A word that is not understood may be worse than standard."""
    word, bad = plain(asset_class), is_non_performing(asset_class)
    number = re.search(r"([0-3]|i{1,3})(assets?)?$", word)
    step = _STEPS[number[1]] if number else 0
    if bad:
        return (6, 0) if word.startswith("loss") else (5, step) if word.startswith("d") else (4, 0)
    if is_special_mention(asset_class):
        return 3, step
    return (1 if bad is False else 2 if word else 0), 0


@lru_cache(maxsize=1024)
def is_standard_asset_provision(facility_type: str, asset_class: str) -> bool:
    """A standard asset's provision is never netted. On a security it may be depreciation, which is netted."""
    is_standard = is_non_performing(asset_class) is False or plain(asset_class).startswith("standard")
    return is_standard and facility_type not in SECURITY_TYPES


@lru_cache(maxsize=4096)
def migration(before: str, now: str) -> str:
    if not (before and now):
        return "not_supplied"
    if is_rated(before) and not is_rated(now):
        return "withdrawn"
    was, has = notch(before), notch(now)
    if was is None or has is None or was[0] != has[0]:
        return "unchanged" if plain(before) == plain(now) else "not_comparable"
    return "unchanged" if was == has else "downgraded" if has > was else "upgraded"
