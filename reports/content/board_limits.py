"""The board pack's page on the limits themselves, and on why headroom under them has moved."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import ROUND_FLOOR

from exposures.queries.book import ledger_around
from norms.book.cuts import limit_in_words
from norms.book.rows import Limit
from norms.book.vocabulary import LIMIT_BASES, LIMIT_KINDS
from norms.errors import CannotCalculate
from norms.limits.ceilings import Terms
from norms.limits.idle_limits import idle_limits
from norms.outlook.movement import PARTS, Movement
from norms.reports.disclosures import last_quarter_end
from norms.reports.overview import SCOPES, Overview
from norms.reports.ranking import percent_of
from notation.printing import long_date, percent
from outlook.queries.movement import movements
from reports.content.common import ID, SCOPE, short_date
from reports.document import Column, Part, Row, Table
from reports.queries.viewpoint import Viewpoint
from ui.figures import ceiling_name, in_crore, with_unit

NEAREST = 8
_NAMED = (Column("name", "Borrower or group", "text"), ID, SCOPE._replace(data_only=True))


def limits(view: Viewpoint) -> Part:
    rules = view.terms.rules
    general = [
        Column("name", "Limit", "text"),
        Column("percent", f"% of {rules.base_name}", "percent"),
        Column("limit", "Amount", "room"),
        Column("top", f"With {rules.addon_name}", "room"),
    ]
    named = [
        *_NAMED,
        Column("reason", "Reason", "text", beneath="name"),
        Column("effect", "Why it does not apply", "text", beneath="name"),
        Column("kind", "Decision", "word", words=LIMIT_KINDS),
        Column("size", "Size", "text"),
        Column("from", "From", "date"),
        Column("until", "Ends on", "date"),
    ]
    title = "Board-approved excesses, RBI’s dispensations, and limits for a named borrower"
    tables = [
        Table("limits", "", general, list(_general(view.terms))),
        Table("decisions", title, named, list(_decisions(view)), empty="None is in force."),
    ]
    if others := list(_on_cuts(view.terms)):
        columns = [Column("name", "Limit", "text"), named[3], *named[-2:]]
        tables.append(Table("cuts", "The Board’s limits on parts of the book", columns, others))
    return Part("The limits in force", "Limits", tables)


def _general(terms: Terms) -> Iterator[Row]:
    for scope in SCOPES:
        for bounds in terms.bounds(scope):
            name = ceiling_name(scope, bounds.source, bounds.measure)
            yield {
                "name": name if bounds.binding else f"{name}, for information",
                "percent": percent_of(bounds.ordinary, terms.capital.base),
                "limit": bounds.ordinary,
                "top": bounds.top if bounds.top > bounds.ordinary else None,
            }


def _on_cuts(terms: Terms) -> Iterator[Row]:
    for row in sorted(terms.limits, key=lambda row: (row.kind, row.scope, row.target, row.where, row.reason)):
        if row.is_cut:
            name = limit_in_words(row, terms.rules.base_name)
        elif row.kind == "related_threshold":
            name = f"Lending to a related party above {_size(row, '')} goes to the Board"
        else:
            continue
        yield {"name": name, "reason": row.reason, "from": row.start, "until": row.until}


def _decisions(view: Viewpoint) -> Iterator[Row]:
    named = [row for row in view.terms.limits if row.target and row.scope in SCOPES and not row.is_cut]
    parties, groups = ([row.target for row in named if row.scope == scope] for scope in SCOPES)
    ledger = ledger_around(view.lender, view.day, parties, groups, view.moment)
    idle = idle_limits(ledger)
    for row in sorted(named, key=lambda row: (row.kind, row.scope, row.target, row.start or date.min, row.reason)):
        group = ledger.group(row.target) if row.scope == "group" else None
        yield {
            "name": ledger.parties.name_of(row.target) if row.scope == "party" else group.name if group else row.target,
            "id": row.target,
            "size": _size(row, view.terms.rules.base_name),
            "from": row.start,
            "effect": idle.get(row, ""),
            **{key: getattr(row, key) for key in ("scope", "reason", "kind", "until")},
        }


def _size(row: Limit, base: str) -> str:
    share = (
        None
        if row.percent is None
        else f"{percent(row.percent)} of {base if row.of == 'base' else LIMIT_BASES[row.of]}"
    )
    return ", at most ".join(filter(None, (share, None if row.amount is None else with_unit(row.amount))))


def _both_headrooms(moved: Movement) -> str:
    rule, policy = moved.after.rule_headroom, moved.after.policy_headroom
    if rule is None or policy is None:
        return ""
    return f"Now {in_crore(rule, ROUND_FLOOR)} under RBI’s limit, {in_crore(policy, ROUND_FLOOR)} under the Board’s"


def changes(view: Viewpoint, overview: Overview) -> Part:
    since = last_quarter_end(view.day)
    nearest = [each[:2] for each in overview.worst.items[:NEAREST]]
    found: list[Movement] | None = None
    with suppress(CannotCalculate):
        if view.first_day <= since:
            found = movements(view.lender, since, view.day, nearest, view.moment)
    rows = [
        {"name": each.after.name, "scope": each.after.scope, "id": each.after.id, "link": each.after[:2], **each.parts}
        | {"before": each.before.headroom, "after": each.after.headroom, "both": _both_headrooms(each)}
        for each in found or ()
    ]
    columns = [
        *_NAMED,
        Column("before", short_date(since), "room"),
        *(Column(key, label.split()[0], "move") for key, label in PARTS.items()),
        Column("after", short_date(view.day), "room"),
        Column("both", "Headroom now", "text", beneath="name"),
    ]
    lede = f"How the headroom under the tightest limit has changed since {long_date(since)}, for those nearest a limit."
    empty = "None." if found is not None else "Not supplied: there is no book, or no usable capital, for that date."
    return Part("What changed in the quarter", "Changes", [Table("changes", "", columns, rows, empty=empty)], lede)
