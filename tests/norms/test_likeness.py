import random
import re

from norms.identity import likeness
from norms.identity.indexes import Index
from norms.identity.likeness import Names, core_of, cores_of, spelling_of
from notation import instruments, names


def test_a_name_has_the_same_core_alone_and_among_many():
    # Every word that any pattern looks for, so that one added later is tried too.
    patterns = [each for module in (likeness, names, instruments) for each in vars(module).values()]
    spelt = " ".join(each.pattern.replace("\\b", " ") for each in patterns if isinstance(each, re.Pattern))
    telling = sorted(set(re.findall("[a-z]+", spelt)))
    usual = ["Kaveri", "MILLS", "Ltd", "Ltd.", "Limited", "Pvt.", "P.", "&", "Engg", "India", "", ".", "of", "Co."]
    odd = ["M/s", "(P)", "-", "8.10%", "2030", "कावेरी", "D'Souza", "f.k.a.", "now known", "term loan", "\t", "ſ", "?"]  # noqa: RUF001
    chance = random.Random(1)
    many = [
        " ".join(chance.choice(chance.choice([usual, usual, usual, telling, telling, odd])) for _ in range(size))
        for size in chance.choices(range(6), k=40_000)
    ]
    assert cores_of(many) == [core_of(name) for name in many]
    assert cores_of(["Kaveri\nMills Ltd", "Sen Bros"]) == [("kaveri", "mills"), ("sen", "brothers")]


def test_a_spelling_drops_plurals_and_india_alone_and_among_many():
    given = {"A": "India India Steels Ltd", "B": "", "C": "Indias Glass (India) Works", "D": "The Co."}
    assert Names(given).spellings() == ["steel", "", "indiaglaswork", ""]
    assert spelling_of(core_of(given["C"])) == "indiaglaswork"


def test_an_index_gives_the_ids_of_a_key_in_their_order_and_no_others():
    index = Index([f"P{number}" for number in range(900)], [f"key {number % 300}" for number in range(900)])
    assert all(index[f"key {n}"] == [f"P{n}", f"P{n + 300}", f"P{n + 600}"] for n in range(300))
    assert not any(index[f"other {n}"] for n in range(300))
    assert Index([], [])["key"] == []
