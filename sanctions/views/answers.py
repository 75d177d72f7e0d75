"""A kept check's answer in words, for its page and its certificate alike."""

from datetime import date
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from operator import itemgetter
from typing import Any

from django.db.models import Case, Q, QuerySet, TextField, Value, When

from controls.models import Lender
from controls.views.rows import described, url_of
from norms.arithmetic import ZERO
from norms.checks.proposals import Proposal
from norms.checks.related_parties import is_threshold_id
from norms.doubts.wording import CAVEATS, IN_DOUBT, caveat
from norms.serialise import doubt_from
from ui.charts import Bullet, common_scale
from ui.figures import ceiling_name, with_unit
from ui.forms import picked

Json = dict[str, Any]
MONEY = {"before", "after", "limit", "headroom", "addon_headroom", "ordinary", "top", "held", "regulatory", "amount"}
MONEY |= {
    "addon_exposure",
    "addon_before",
    "addon",
    "max_amount",
    "max_amounts",
    "max_with_board",
    "gross",
    "exposure",
    "base",
}
_target = itemgetter("scope", "id")
HEADLINES = {"fits": "{} fits", "needs_board": "{} needs the Board", "exceeds": "{} does not fit"}


def listed_checks(lender: Lender) -> QuerySet[Any]:
    """Checks for a list: their large fields are not loaded, and each has the `status` to show for its verdict."""
    doubted = Q(verdict="fits", answer__doubts__contains=[{"material": True}])
    status = Case(When(doubted, then=Value(IN_DOUBT)), default="verdict", output_field=TextField())
    return lender.checks.annotate(status=status).defer("inputs", "answer")


def revived(value: Any, key: str = "") -> Any:
    """The stored JSON, with its amounts and dates converted back from strings."""
    if isinstance(value, dict):
        return {name: revived(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [revived(each, key) for each in value]
    if isinstance(value, str) and key in MONEY:
        return Decimal(value)
    return date.fromisoformat(value) if isinstance(value, str) and key in ("as_of", "date") else value


def _ceiling_name(test: Json) -> str:
    if is_threshold_id(test["id"]):
        return "Threshold for each facility"
    # A limit on some of a party's or group's facilities is a row of the portfolio, named after its scope.
    scope = next((each for each in ("party", "group") if test["id"].startswith(f"{each}:")), "")
    return ceiling_name(
        scope if scope and test["scope"] == "portfolio" else test["scope"], test["source"], test["measure"]
    )


def _line(test: Json) -> Json:
    rule, kept = test["source"] == "rule", min(test["before"], test["after"])
    standing = max(ZERO, kept - test["held"])
    bullet = Bullet(
        exposure=standing,
        addon=min(standing, test["addon_before"]),
        held=kept - standing,
        proposed=test["after"] - kept,
        limit=test["ordinary"] if rule else None,
        top=test["top"],
        policy=None if rule else test["ordinary"],
    )
    if test["fails"] and is_threshold_id(test["id"]):
        outcome = ("Needs the Board", "warn")
    elif test["fails"]:
        outcome = ("Exceeded", "bad" if rule else "warn")
    elif test["tested"]:
        outcome = ("Met", "good")
    else:
        outcome = ("For information" if test["information_only"] else "Not raised", "plain")
    return test | {
        "ceiling": _ceiling_name(test),
        "url": "" if test["scope"] == "portfolio" or test.get("consolidated") else url_of(test["scope"], test["id"]),
        "bullet": bullet,
        "outcome": outcome[0],
        "shade": outcome[1],
    }


def _reason(answer: Json, over: list[Json]) -> str:
    """`over` are the thresholds for related parties that the proposal is above."""
    binding, said = answer["binding"], [_threshold_in_words(each) for each in over]
    if binding and is_threshold_id(binding["id"]):
        others = (each for each in answer["ceilings"] if each["fails"] and each not in over)
        said, binding = said or [_threshold_in_words(binding)], min(others, key=itemgetter("headroom"), default=None)
        if binding is None:
            return " ".join((*dict.fromkeys(said), *["The proposal is within every limit."] * bool(over)))
    return " ".join((*dict.fromkeys(said), _binding_in_words(binding)))


def _threshold_in_words(test: Json) -> str:
    name = test["name"].partition(": ")[2].partition(", item ")[0]
    return (
        f"{name} is a related party, so only the Board or its committee can sanction more than "
        f"{with_unit(test['limit'])} to it in one facility."
    )


def _binding_in_words(binding: Json | None) -> str:
    if binding is None:
        return "It raises no exposure that has a ceiling."
    name, left = f"the {ceiling_name(binding['scope'], binding['source'], binding['measure'])}", binding["headroom"]
    if binding["scope"] == "portfolio":
        name = f"{binding['name']} ({binding['citation']})"
        if binding["limit"] == 0:
            return f"It is forbidden: {name}."
        subject = "The portfolio"
        if binding["source"] == "policy":
            name, subject = f"the Board’s limit “{binding['name']}”", "Lending"
    else:
        subject = binding["name"]
    if left < 0:
        return f"{subject} would be {with_unit(-left, ROUND_CEILING)} over {name}."
    return f"The ceiling that binds is {name}: {subject} would have {with_unit(left, ROUND_FLOOR)} left under it."


def in_words(kept: Json, amount: Decimal) -> Json:
    answer: Json = revived(kept)
    lines = [_line(test) for test in answer["ceilings"]]
    for line in lines:
        line["scale"] = common_scale(each["bullet"] for each in lines if _target(each) == _target(line))
    # A check kept before doubts were recorded has none.
    doubts = [doubt_from(each) for each in kept.get("doubts", ())]
    said = {
        "status": answer["verdict"],
        "headline": HEADLINES[answer["verdict"]].format(with_unit(amount)),
        "caveat": "",
    }
    over = [each for each in answer["ceilings"] if each["fails"] and is_threshold_id(each["id"])]
    if over and answer["verdict"] == "needs_board":
        said["headline"] = "Needs Board approval: related party"
    if answer["verdict"] == "fits" and (doubted := caveat(CAVEATS["fits"], doubts)):
        said = {"status": IN_DOUBT, "headline": doubted.headline, "caveat": doubted.detail}
    messages = {each["message"] for each in kept.get("doubts", ())}
    warnings = [each for each in answer["warnings"] if each not in messages]
    # A check kept before the threshold existed has no `max_with_board`.
    answer["board_allows_more"] = answer.get("max_with_board", answer["max_amount"]) != answer["max_amount"]
    answer["raises_a_limit"] = any(each["fails"] and each not in over for each in answer["ceilings"])
    return answer | said | {"reason": _reason(answer, over), "lines": lines, "doubts": doubts, "warnings": warnings}


def items_in_words(proposal: Proposal, answer: Json) -> list[dict[str, str]]:
    """Each item's terms by label, with its borrower named as the answer names it."""
    names = {test["id"]: test["name"] for test in reversed(answer["ceilings"]) if test["scope"] == "party"}
    found = []
    for item in proposal.items:
        terms, id_ = described(item.row), item.row.counterparty_id
        joins = ", ".join(row.group for row in proposal.memberships if row.counterparty_id == id_)
        is_new = any(party.counterparty_id == id_ for party in proposal.counterparties)
        terms["Counterparty"] = f"{id_} (a new borrower)" if is_new else picked(names.get(id_, ""), id_)
        terms |= {
            "Would join": joins,
            "Replaces": item.replaces,
            "Board resolution": item.board_resolution,
            "Trade id": "",
        }
        terms |= {"Sensitive class": "None"} if item.not_sensitive else {}
        found.append({"Amount" if name == "Outstanding" else name: text for name, text in terms.items() if text})
    return found
