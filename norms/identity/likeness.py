"""Whether two names or addresses are probably the same, and which word of a name is distinctive."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import chain
from sys import intern

from rapidfuzz.distance import OSA

from norms.identity import wordlists
from notation.instruments import may_name_security
from notation.names import bare_name, words

Name = tuple[str, ...]
# How many of its neighbours in each sorted order a name is compared with.
NEIGHBOURS = 4
# A spelling used by this many names is a real word, and not a typing slip for another established word.
ESTABLISHED = 4
_AT_ONCE = 5000

_ASIDE = re.compile(r"(?i)\((p|i)\.?\)|[(\[,-]?\s*\b(formerly|erstwhile|earlier known|now known|f\.?k\.?a)\b.*")
# What a ledger adds to tell one borrower's accounts apart: "- TL 2", "(Loan A/c)", "Ltd - Chennai".
_ACCOUNT = (
    r"(?:tl|wctl|wcdl|stl|cc|od|icd|lap|las|bg|lc|(?:term |demand |vehicle |gold )?loan|cash credit|overdraft"
    r"|a/c|ac|acct|account|facility|unit|interest|old|new)"
)
_LEDGER_SUFFIX = re.compile(
    rf"(?i)(?:\s*[-–(\[/:_]\s*{_ACCOUNT}|\s+(?:tl|wctl|wcdl|(?:term )?loan a/c|term loan|a/c))(?![a-z]).*"
    r"|(?:(?<=\bltd)|(?<=\blimited)|(?<=\bllp))\b\.?\s*[-–(\[/:_,#\d].*"
)
# Words that, with no punctuation beside them, can make `core_of` drop or change other words.
_TELLING = frozenset({"the", "messrs", "p", "formerly", "erstwhile", "known", "fka", "tl", "wctl", "wcdl", "loan"})
_BARE_WORD = re.compile(r"[a-z]*\.?\n?|&", re.ASCII | re.IGNORECASE)


@lru_cache(maxsize=2**15)
def core_of(name: str) -> Name:
    """A name's words, without the legal form or a ledger's suffix, and with short forms spelt out."""
    bare = _LEDGER_SUFFIX.sub("", _ASIDE.sub(" ", bare_name(name))).replace("'", "")
    spelt = (wordlists.SHORT_FORMS.get(word, word) for word in words(bare))
    return tuple(intern(word) for word in spelt if word not in wordlists.FILLERS)


def cores_of(names: Sequence[str]) -> list[Name]:
    """`core_of` each name."""
    return [tuple(map(intern, text.split())) for text in _core_texts(names)]


def _core_texts(names: Sequence[str]) -> list[str]:
    """`_as_text` each name's core. Most names are only bare words, so each distinct word is worked out once."""
    parts, texts = _Parts(), list[str]()
    for start in range(0, len(names), _AT_ONCE):
        some = names[start : start + _AT_ONCE]
        # A last word keeps its line break, since "Ltd" is bare only at the end of a name.
        lines = "".join(map(parts.__getitem__, "\n ".join([*some, ""]).split(" "))).split("\n")[:-1]
        pairs = zip(some, lines if len(lines) == len(some) else "?" * len(some), strict=True)
        texts += [_as_text(core_of(name)) if "?" in line else line for name, line in pairs]
    return texts


def _as_text(core: Iterable[str]) -> str:
    """Each word has a space on either side, so that many cores can be worked on as one text."""
    return "".join([f" {word} " for word in core])


class _Parts(dict[str, str]):
    def __missing__(self, token: str) -> str:
        part = self[token] = _part_of_core(token) + "\n" * token.count("\n")
        return part


def _part_of_core(token: str) -> str:
    """What a bare word adds to a core, or "?" for any other."""
    word = token.rstrip(".\n").lower()
    if not _BARE_WORD.fullmatch(token) or word in _TELLING or may_name_security(f"{token} x".partition("\n")[0]):
        return "?"
    word = wordlists.SHORT_FORMS.get(word, word)
    return "" if word in wordlists.FILLERS or word in ("&", "") else f" {word} "


def group_core(name: str) -> Name:
    """A group name's core words, which are equal for "Kaveri", "Kaveri Group" and "Kaveri Group of Companies"."""
    return tuple(word for word in core_of(name) if word not in wordlists.GROUP_WORDS)


def spelling_of(core: Iterable[str]) -> str:
    """A name's core words joined together, without plurals or "India"."""
    return _spelt(_as_text(core))


def _spelt(text: str) -> str:
    return text.replace(" india ", "").replace("s ", "").replace(" ", "")


def first_word(core: Name) -> str:
    """A name's first word after any title, or "" if that is short, a number or an everyday word."""
    word = next((word for word in core if word not in wordlists.TITLES), "")
    return "" if len(word) < 3 or word.isdigit() or word in wordlists.COMMON else word


@lru_cache(maxsize=4096)
def is_incorporated(name: str) -> bool:
    """Whether the name has a legal form. A registered name is unique, but people and shops may share other names."""
    return not wordlists.LEGAL_FORMS.isdisjoint(words(name))


def id_key(id_: str) -> str:
    """A key that is equal for ids that differ only in case or leading zeros."""
    return id_.casefold().lstrip("0")


def person_key(name: str) -> str:
    return " ".join(sorted(word for word in core_of(name) if word not in wordlists.TITLES))


def address_key(address: str) -> str:
    """A key for comparing addresses, or "" for an address that is too vague, such as a city alone."""
    parts = re.findall(r"\d+|\D+", "".join(wordlists.ADDRESS_FORMS.get(word, word) for word in words(address)))
    numbered = any(part.isdigit() and len(part) < 6 for part in parts)
    return "".join(parts) if len(words(address)) >= (3 if numbered else 6) else ""


def slip_between(one: Name, other: Name) -> tuple[str, str] | None:
    """The one long word in which two names differ, by a letter. A number or an initial tells sister companies apart."""
    first, second = ([word for word in core if word != "india"] for core in (one, other))
    if len(first) != len(second):
        return None
    differing = [(a, b) for a, b in zip(first, second, strict=True) if a.removesuffix("s") != b.removesuffix("s")]
    if len(differing) != 1:
        return None
    [(a, b)] = differing
    is_long = max(len(a), len(b)) >= 6 or re.sub(r"(.)\1", r"\1", a) == re.sub(r"(.)\1", r"\1", b)
    is_numeral = set(a + b) <= set("ivx")
    return (a, b) if is_long and not is_numeral and (a + b).isalpha() and OSA.distance(a, b) == 1 else None


def are_unrelated(one: str, other: str) -> bool:
    """Whether neither name could be the other shortened, misspelt, reordered or cut off."""
    short, long = sorted((core_of(one), core_of(other)), key=lambda core: len("".join(core)))
    short, long = (tuple(word for word in core if word not in wordlists.TITLES) for core in (short, long))
    joined, whole = "".join(short), "".join(long)
    initials = "".join(word[0] for word in long)
    if whole.startswith(joined) or joined in (initials, f"{initials}l") or OSA.distance(joined, whole) <= 1:
        return False
    return not all(any(_stands_for(word, each) for each in long) for word in short)


def _stands_for(one: str, other: str) -> bool:
    short, long = sorted((one, other), key=len)
    letters = iter(long)
    is_shortened = short[0] == long[0] and all(letter in letters for letter in short)
    return is_shortened or (len(short) > 4 and OSA.distance(short, long) == 1)


class Names:
    """The names of a book, by party. What is common in that book is learnt from it."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._texts = dict(zip(names, _core_texts([*names.values()]), strict=True))

    def core(self, id_: str) -> Name:
        """Empty for a party that has no name."""
        return tuple(self._texts.get(id_, "").split())

    @cached_property
    def cores(self) -> dict[str, Name]:
        return {id_: tuple(map(intern, text.split())) for id_, text in self._texts.items() if text}

    def spellings(self) -> list[str]:
        """In the order in which the names were given."""
        return _spelt("\n".join([*self._texts.values(), ""])).split("\n")[:-1]

    @cached_property
    def _uses(self) -> Counter[str]:
        texts = list(self._texts.values())
        parts = ("".join(texts[start : start + _AT_ONCE]) for start in range(0, len(texts), _AT_ONCE))
        return Counter(chain.from_iterable(map(str.split, parts)))

    @cached_property
    def _leads(self) -> Counter[str]:
        return Counter(filter(None, map(first_word, self.cores.values())))

    def leading_word(self, id_: str) -> str:
        """The party's distinctive first word, or "" if this book's names mostly use that word in a later place."""
        word = first_word(self.cores.get(id_, ()))
        return word if 2 * self._leads[word] > self._uses[word] else ""

    def similar_pairs(self) -> Iterator[tuple[str, str]]:
        """Only neighbours are compared, sorted from the front and from the back, so the cost is not quadratic."""
        for step in (1, -1):
            ordered = sorted((spelling_of(core)[::step], id_) for id_, core in self.cores.items())
            for place, (text, one) in enumerate(ordered):
                for near, other in ordered[place + 1 : place + 1 + NEIGHBOURS]:
                    if text == near or (OSA.distance(text, near, score_cutoff=2) <= 2 and self.is_slip(one, other)):
                        yield one, other

    def is_slip(self, one: str, other: str) -> bool:
        slip = slip_between(core, self.core(other)) if len(core := self.core(one)) > 1 else None
        return slip is not None and min(self._uses[word] for word in slip) < ESTABLISHED
