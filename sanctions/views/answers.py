"""A kept check's answer in words, for its page and its certificate alike."""

from collections.abc import Collection
from decimal import Decimal
from operator import itemgetter
from typing import Any

from django.db.models import Case, Q, QuerySet, TextField, Value, When
from django.urls import reverse
from django.utils.http import urlencode

from controls.models import Lender
from controls.views.rows import described, label_of, url_of
from norms.arithmetic import ZERO
from norms.book.rows import Facility
from norms.checks.proposals import Proposal
from norms.checks.related_parties import is_threshold_id
from norms.doubts.wording import CAVEATS, IN_DOUBT, caveat
from norms.serialise import Json, doubt_from
from notation.printing import long_date
from sanctions.models import Hold
from sanctions.wording import (
    alternatives,
    balances,
    kind_of_limit,
    own_tests,
    reason,
    revived,
    the_limit,
    thresholds_passed,
    tightest_of,
)
from ui.charts import Bullet, common_scale
from ui.figures import exact, of_base, with_unit
from ui.forms import picked

_target = itemgetter("scope", "id")
HEADLINES = {"fits": "{} is within limits", "needs_board": "{} needs Board approval", "exceeds": "{} exceeds the limit"}
STATES = dict(Hold.State.choices) | {"held": "Reserved"}


def listed_checks(lender: Lender) -> QuerySet[Any]:
    """Checks for a list: their large fields are not loaded, and each has the `status` to show for its verdict."""
    doubted = Q(verdict="fits", answer__doubts__contains=[{"material": True}])
    status = Case(When(doubted, then=Value(IN_DOUBT)), default="verdict", output_field=TextField())
    return lender.checks.annotate(status=status).defer("inputs", "answer")


def _line(test: Json, base: Decimal, unrecorded: Collection[tuple[str, str]]) -> Json:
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
        outcome = ("Needs Board approval", "warn")
    elif test["fails"]:
        outcome = ("Exceeded", "bad" if rule else "warn")
    elif test["tested"]:
        outcome = ("Within", "good")
    else:
        outcome = ("For information" if test["information_only"] else "Not affected", "plain")
    is_own = test["scope"] != "portfolio" and not test.get("consolidated")
    return test | {
        "ceiling": kind_of_limit(test),
        "minimum": test.get("minimum", False),
        "url": url_of(*_target(test)) if is_own and _target(test) not in unrecorded else "",
        "of_base": of_base(test["after"], base) if is_own else "",
        "bullet": bullet,
        "outcome": outcome[0],
        "shade": outcome[1],
    }


def in_words(kept: Json, amount: Decimal, proposal: Proposal | None = None) -> Json:
    """A new borrower or group in the `proposal` has no page, and so gets no link."""
    answer: Json = revived(kept)
    unrecorded = {("party", party.counterparty_id) for party in proposal.counterparties} if proposal else set()
    joined = {("group", row.group) for row in proposal.memberships} if proposal else set()
    unrecorded |= joined & {_target(test) for test in answer["ceilings"] if not test["before"]}
    lines = [_line(test, answer["capital"]["base"], unrecorded) for test in answer["ceilings"]]
    for line in lines:
        line["scale"] = common_scale(each["bullet"] for each in lines if _target(each) == _target(line))
    # A check kept before doubts were recorded has none.
    doubts = [doubt_from(each) for each in kept.get("doubts", ())]
    said = {
        "status": answer["verdict"],
        "headline": HEADLINES[answer["verdict"]].format(with_unit(amount)),
        "caveat": "",
    }
    over = thresholds_passed(answer)
    if over and answer["verdict"] == "needs_board":
        said["headline"] = "Needs Board approval: related party"
    if answer["verdict"] == "fits" and (doubted := caveat(CAVEATS["fits"], doubts)):
        said = {"status": IN_DOUBT, "headline": doubted.headline, "caveat": doubted.detail}
    messages = {each["message"] for each in kept.get("doubts", ())}
    warnings = [each for each in answer["warnings"] if each not in messages]
    # A check kept before the threshold existed has no `max_with_board`.
    answer["board_allows_more"] = answer.get("max_with_board", answer["max_amount"]) != answer["max_amount"]
    answer["raises_a_limit"] = any(each["fails"] and each not in over for each in answer["ceilings"])
    names = {test["id"]: test["name"] for test in reversed(answer["ceilings"]) if test["scope"] == "party"}
    for claim in answer["claims"]:
        claim["name"] = names.get(claim["counterparty_id"], claim["counterparty_id"])
    said |= {"reason": reason(answer), "set_by": the_limit(tightest) if (tightest := tightest_of(answer)) else ""}
    parts: Json = {"lines": lines, "doubts": doubts, "warnings": warnings, "alternatives": alternatives(answer)}
    groups = sorted(own_tests(answer, "group"), key=itemgetter("after"))
    parts["exposures"] = [*own_tests(answer, "party")[:1], *groups[-1:]] if len(answer["max_amounts"]) == 1 else []
    return answer | said | parts | {"otherwise": _otherwise(answer), "rests_on": _rests_on(answer)}


def _otherwise(answer: Json) -> tuple[str, Decimal | None] | None:
    """What would be available if the facility did, or did not, qualify for the extra. None if that is the same."""
    most = answer["most"]
    if not most or len(answer["max_amounts"]) > 1 or most["ordinary"] == most["addon"]:
        return None
    if most["ordinary"] == answer["max_amount"]:
        return f"If it qualified as {most['addon_name']}", most["addon"]
    return f"If it did not qualify as {most['addon_name']}", most["ordinary"]


def _rests_on(answer: Json) -> list[tuple[str, str]]:
    capital, title = answer["capital"], answer.get("rulebook_title") or answer["rulebook"]
    return [
        *balances(answer),
        (answer["base_name"], f"{exact(capital['base'])}, as on {long_date(capital['as_of'])}"),
        ("Rules", f"{title} (version {answer['rulebook_version']})"),
    ]


def items_in_words(proposal: Proposal, answer: Json) -> list[dict[str, str]]:
    """Each item's terms by label, with its borrower named as the answer names it."""
    names = {test["id"]: test["name"] for test in reversed(answer["ceilings"]) if test["scope"] == "party"}
    found = []
    for item in proposal.items:
        id_ = item.row.counterparty_id
        joins = ", ".join(row.group for row in proposal.memberships if row.counterparty_id == id_)
        new = next((party for party in proposal.counterparties if party.counterparty_id == id_), None)
        who = f"{new.name or id_} (a new borrower)" if new else picked(names.get(id_, ""), id_)
        terms = {"Borrower" if isinstance(item.row, Facility) else "Counterparty": who}
        terms |= {name: text for name, text in described(item.row).items() if name != label_of("counterparty_id")}
        terms |= {
            "Would join": joins,
            "Replaces": item.replaces,
            "Board resolution": item.board_resolution,
            "Trade id": "",
        }
        terms |= {"Sensitive class": "None"} if item.not_sensitive else {}
        found.append({"Amount" if name == "Outstanding" else name: text for name, text in terms.items() if text})
    return found


def newcomers(proposal: Proposal) -> list[tuple[str, str]]:
    """Each borrower that is not on the books, with the form that proposes it."""
    groups = {row.counterparty_id: row.group for row in proposal.memberships}
    found = []
    for party in proposal.counterparties:
        facts = {name: getattr(party, name) for name in ("name", "kind", "relation", "related_party", "pan")}
        query = urlencode(facts | {"group": groups.get(party.counterparty_id, "")})
        found.append((party.name, f"{reverse('add-counterparty')}?{query}"))
    return found
