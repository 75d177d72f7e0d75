"""When two names, or two addresses, are probably the same; and which word of a name says whose it is."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from sys import intern

from rapidfuzz.distance import OSA

from diligence.finding import wordlists
from notation.names import words

Name = tuple[str, ...]
# How many of its neighbours in each sorted order a name is compared with.
NEIGHBOURS = 4
# A spelling that this many names use is a word in its own right, and not a slip for another such.
ESTABLISHED = 4


def core_of(name: str) -> Name:
    """Its words, less the legal form and with short forms spelt out."""
    bare = re.sub(r"(?i)^\s*m/s\b|\((p|i)\.?\)|\(\s*(formerly|erstwhile)\b.*", " ", name).replace("'", "")
    spelt = (wordlists.SHORT_FORMS.get(word, word) for word in words(bare))
    return tuple(intern(word) for word in spelt if word not in wordlists.FILLERS)


def person_key(name: str) -> str:
    return " ".join(sorted(word for word in core_of(name) if word not in wordlists.TITLES))


def address_key(address: str) -> str:
    """Empty for one too vague to be a place, such as a city alone."""
    parts = re.findall(r"\d+|\D+", "".join(wordlists.ADDRESS_FORMS.get(word, word) for word in words(address)))
    numbered = any(part.isdigit() and len(part) < 6 for part in parts)
    return "".join(parts) if len(words(address)) >= (3 if numbered else 6) else ""


def issuer_code(isin: str) -> str:
    """Of an Indian company's security. A fund's or a government's names no borrower."""
    return isin[3:7].upper() if re.fullmatch(r"(?i)IN[E9]\w{9}", isin) else ""


class Names:
    """The names of a book, by party. What is common in that book is learnt from it."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self.cores = {id_: core for id_, name in names.items() if (core := core_of(name))}
        self._uses = Counter(word for core in self.cores.values() for word in core)
        self._leads = Counter(filter(None, map(_first_word, self.cores.values())))

    def leading_word(self, id_: str) -> str:
        """Empty unless it is distinctive: not an everyday word, nor one that this book mostly uses further on."""
        word = _first_word(self.cores.get(id_, ()))
        if len(word) < 3 or word.isdigit() or word in wordlists.COMMON:
            return ""
        return word if 2 * self._leads[word] > self._uses[word] else ""

    def similar_pairs(self) -> Iterator[tuple[str, str]]:
        """Only neighbours are compared, sorted from the front and from the back, so the cost is not quadratic."""
        for step in (1, -1):
            ordered = sorted((self._joined(core)[::step], id_) for id_, core in self.cores.items())
            for place, (text, one) in enumerate(ordered):
                for near, other in ordered[place + 1 : place + 1 + NEIGHBOURS]:
                    if text == near or (OSA.distance(text, near, score_cutoff=2) <= 2 and self._is_slip(one, other)):
                        yield one, other

    @staticmethod
    def _joined(core: Iterable[str]) -> str:
        return "".join(word.removesuffix("s") for word in core if word != "india")

    def _is_slip(self, one: str, other: str) -> bool:
        """The names differ in one long word, by a letter. A number or an initial tells sister companies apart."""
        first, second = ([word for word in self.cores[id_] if word != "india"] for id_ in (one, other))
        if len(first) != len(second):
            return False
        differing = [(a, b) for a, b in zip(first, second, strict=True) if a.removesuffix("s") != b.removesuffix("s")]
        if len(differing) != 1:
            return False
        [(a, b)] = differing
        is_long = max(len(a), len(b)) >= 6 and (a + b).isalpha() and len(first) > 1
        return is_long and OSA.distance(a, b) == 1 and min(self._uses[a], self._uses[b]) < ESTABLISHED


def _first_word(core: Name) -> str:
    return next((word for word in core if word not in wordlists.TITLES), "")
