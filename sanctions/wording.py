"""A check's answer in words, from its JSON. The page, the certificate and the agenda note all use these."""

from datetime import date
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from operator import itemgetter
from typing import Any

from norms.checks.related_parties import is_threshold_id
from norms.doubts.pricing import called
from norms.doubts.wording import IN_DOUBT
from norms.rulebook.citations import citation_in_words
from norms.serialise import Json
from notation.printing import long_date
from ui.figures import ceiling_name, the_ceiling, with_unit

MONEY = {
    *("before", "after", "limit", "headroom", "addon_headroom", "ordinary", "top", "held", "regulatory", "amount"),
    *("addon_exposure", "addon_before", "addon", "max_amount", "max_amounts", "max_with_board", "gross", "exposure"),
    "base",
}


def revived(value: Any, key: str = "") -> Any:
    """The stored JSON, with its amounts and dates converted back from strings."""
    if isinstance(value, dict):
        return {name: revived(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [revived(each, key) for each in value]
    if isinstance(value, str) and key in MONEY:
        return Decimal(value)
    return date.fromisoformat(value) if isinstance(value, str) and key in ("as_of", "date") else value


def status_of(answer: Json) -> str:
    """The verdict, unless it is "fits" and a material doubt is open."""
    is_doubted = any(each["material"] for each in answer.get("doubts", ()))
    return IN_DOUBT if answer["verdict"] == "fits" and is_doubted else str(answer["verdict"])


def tightest_of(answer: Json) -> Json | None:
    """The limit that sets what is available to sanction. An older check has only `binding`."""
    found: Json | None = answer.get("tightest") or answer["binding"]
    return found


def kind_of_limit(test: Json) -> str:
    if is_threshold_id(test["id"]):
        return "Threshold for each facility"
    if test.get("minimum"):
        return "Capital needed, against capital held"
    # A limit on some of a borrower's or group's facilities is a row of the portfolio, named after its scope.
    scope = next((each for each in ("party", "group") if test["id"].startswith(f"{each}:")), "")
    return ceiling_name(
        scope if scope and test["scope"] == "portfolio" else test["scope"], test["source"], test["measure"]
    )


def the_limit(test: Json) -> str:
    """The limit's name, as a sentence has it."""
    if is_threshold_id(test["id"]):
        return "the threshold for lending to a related party"
    if test["scope"] != "portfolio":
        return the_ceiling(test["scope"], test["source"], test["measure"])
    whose = "the Board’s" if test["source"] == "policy" else "RBI’s"
    return f"{whose} {'requirement' if test.get('minimum') else 'limit'} “{test['name']}”"


def thresholds_passed(answer: Json) -> list[Json]:
    return [each for each in answer["ceilings"] if each["fails"] and is_threshold_id(each["id"])]


def reason(answer: Json) -> str:
    """Why the verdict is what it is, beginning with the tightest limit. `answer` has been `revived`."""
    tightest, binding, passed = tightest_of(answer), answer["binding"], thresholds_passed(answer)
    if tightest is None:
        return "It adds nothing to any exposure that has a limit."
    said = [_threshold(tightest) if is_threshold_id(tightest["id"]) else _tightest(tightest), *map(_threshold, passed)]
    others = [each for each in answer["ceilings"] if each["fails"] and each not in passed and each != tightest]
    # The limit that decides the verdict can be looser than the one that sets the amount.
    if is_threshold_id(tightest["id"]) and others:
        said.append(_also(binding if binding in others else min(others, key=itemgetter("headroom"))))
    elif binding in others:
        said.append(_also(binding))
    elif passed and is_threshold_id(tightest["id"]):
        said.append("The proposal is within every limit.")
    return " ".join(dict.fromkeys(said))


def _subject(test: Json) -> str:
    name = called(test["scope"], test["name"])
    if test["scope"] == "portfolio":
        return "Capital" if test.get("minimum") else "Lending"
    return name if name == test["name"] else name[0].upper() + name[1:]


def _over(test: Json, limit: str) -> str:
    """A capital ratio is a minimum, so the lender falls short of it."""
    excess = with_unit(-test["headroom"], ROUND_CEILING)
    return f"be {excess} {'short of' if test.get('minimum') else 'over'} {limit}"


def _is_prohibition(test: Json) -> bool:
    return bool(test["scope"] == "portfolio" and test["limit"] == 0 and not test.get("minimum"))


def _prohibition(test: Json) -> str:
    source = citation_in_words(test["citation"]) if test["source"] == "rule" else "a Board limit"
    return f"{test['name']} ({source})"


def _tightest(test: Json) -> str:
    if _is_prohibition(test):
        return f"It is forbidden: {_prohibition(test)}."
    left = test["headroom"]
    standing = _over(test, "it") if left < 0 else f"have {with_unit(left, ROUND_FLOOR)} of headroom left"
    return f"Tightest limit: {the_limit(test)}. {_subject(test)} would {standing}."


def _also(test: Json) -> str:
    if _is_prohibition(test):
        return f"It is also forbidden: {_prohibition(test)}."
    return f"{_subject(test)} would also {_over(test, the_limit(test))}."


def _threshold(test: Json) -> str:
    name = test["name"].partition(": ")[2].partition(", item ")[0]
    return (
        f"{name} is a related party, so only the Board or its committee can sanction more than "
        f"{with_unit(test['limit'])} to it in one facility."
    )


def own_tests(answer: Json, scope: str) -> list[Json]:
    """One test for each borrower or group that the proposal touches in the lender's own book."""
    own = (each for each in answer["ceilings"] if each["scope"] == scope and not each.get("consolidated"))
    found: dict[str, Json] = {}
    for test in own:
        if test["id"] not in found or test["after"] > found[test["id"]]["after"]:
            found[test["id"]] = test
    return list(found.values())


def balances(answer: Json) -> list[tuple[str, str]]:
    """The date of each source's balances, as a label and its value."""
    sources = answer.get("sources", ())
    return [
        (
            "Balances as on",
            long_date(each["as_of"]) + f", from {each['source']}" * (len(sources) > 1) + " (overdue)" * each["stale"],
        )
        for each in sources
    ]


def alternatives(answer: Json) -> list[str]:
    """The remedies, of which any one is enough. A single item's smaller amount is not repeated."""
    is_single = len(answer["max_amounts"]) == 1
    texts = [
        "Reduce the amount to what is available to sanction."
        if is_single and each["kind"] == "amount"
        else each["text"]
        for each in answer["remedies"]
    ]
    return texts[:1] + [f"Or {text[0].lower()}{text[1:]}" for text in texts[1:]]
