"""The board pack's pages on what the Board must review: breaches, exemptions, its own decisions and investments."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from breaches.queries.register import Entry
from norms.arithmetic import ZERO
from norms.book.asset_quality import MIGRATIONS
from norms.book.vocabulary import ASSET_CLASSES, FACILITY_TYPES, PARTY_KINDS, RELIEFS
from norms.exposure.book_totals import Totals, of_kind, total_exposure
from norms.exposure.facilities import OUTCOMES
from norms.reports.disclosures import year_start
from norms.reports.facility_figures import FacilityFigures
from norms.reports.investments import Holding, Investments, Turnover
from norms.reports.ranking import percent_of
from notation.printing import long_date
from reports.content.common import BREACH_COLUMNS, ID, breach_row, short_date
from reports.document import Column, Part, Row, Table, supplied
from ui.figures import with_unit

LARGEST_RELIEFS = 10


def _actions(found: Sequence[Entry]) -> Iterator[Row]:
    """A borrower that went over two limits at once, with one follow-up for both, has one line."""
    alike = defaultdict(list)
    for entry in found:
        alike[entry.breach.target.scope, entry.breach.target.code, entry.breach.opened_on, entry.follow_up].append(
            entry
        )
    for (*_, opened_on, done), entries in alike.items():
        rows = [breach_row(each) for each in entries]
        whose = " and ".join(dict.fromkeys("RBI’s" if row["source"] == "rule" else "the Board’s" for row in rows))
        target = done.target_date and short_date(done.target_date)
        yield {
            **{key: rows[0][key] for key in ("name", "link")},
            "about": f"Over {whose} limit from {short_date(opened_on)}",
            "plan": done.plan or "No plan is recorded.",
            "owner": done.owner and f"Owner: {done.owner}",
            "target": target,
            "overdue": "Overdue" if any(each.overdue for each in entries) else "",
            "rbi": short_date(done.rbi_reported_on) if done.rbi_reported_on else "Due" * any(e.duty for e in entries),
            "rbi_reference": done.rbi_reference,
            "board": short_date(done.board_noted_on) if done.board_noted_on else "To be noted",
            "board_reference": done.board_reference,
        }


def breaches(found: Sequence[Entry], first: date, gaps: str) -> Part:
    found = sorted(found, key=lambda each: each.state != "open")
    columns = [*BREACH_COLUMNS[:6], Column("cause", "Cause", "text", beneath="name"), *BREACH_COLUMNS[6:]]
    actions = [
        Column("name", "Borrower or limit", "text"),
        Column("about", "Breach", "text", beneath="name"),
        Column("plan", "Plan", "text", width=17),
        Column("owner", "Owner", "text", beneath="plan"),
        Column("target", "Target", "text"),
        Column("overdue", "Overdue", "text", beneath="target"),
        Column("rbi", "Reported to RBI", "text", width=5),
        Column("rbi_reference", "RBI reference", "text", beneath="rbi"),
        Column("board", "Noted by the Board", "text", width=7),
        Column("board_reference", "Board reference", "text", beneath="board"),
    ]
    empty = "No limit was exceeded" + (" on the days that the book covers." if gaps else ".")
    tables = [Table("breaches", "", columns, [breach_row(each) for each in found], gaps, empty)]
    if found:
        tables.append(Table("actions", "What was done", actions, list(_actions(found)), fixed=False))
    lede = f"Every limit exceeded at any time since {long_date(first)}, open ones first. Amounts are at the peak."
    return Part("Breaches and actions", "Breaches", tables, lede)


def _from_gross(totals: Totals) -> Iterator[Row]:
    gross = totals.get("total:gross", ZERO)
    name = "Gross, with amounts shifted to guarantors" if of_kind(totals, "moved_out") else "Gross"
    lines = [(name, gross, "total")]
    for kind, outcome in OUTCOMES.items():
        lines += [(f"{outcome}: {RELIEFS[why]}", amount, "indent") for why, amount in of_kind(totals, kind).items()]
    for name, amount, style in [*lines, ("Exposure", total_exposure(totals), "total")]:
        signed = -amount if style == "indent" else amount
        yield {"name": name, "amount": signed, "share": percent_of(amount, gross), "style": style}


def exemptions(totals: Totals, facts: FacilityFigures) -> Part:
    bridge = [Column("name", "Basis", "text"), Column("amount", "Amount"), Column("share", "Of gross", "percent")]
    columns = [
        Column("name", "Borrower", "text"),
        ID,
        Column("reference", "Facility", "text"),
        Column("outcome", "Effect", "word", words=OUTCOMES),
        Column("reason", "Basis", "word", words=RELIEFS, width=11),
        Column("expires", "Ends on", "date"),
        Column("amount", "Amount"),
    ]
    rows = [
        {"name": name, "id": id_, "reference": reference, "expires": expires, "link": ("party", id_)}
        | {"outcome": relief.outcome, "reason": relief.reason, "amount": relief.amount}
        for id_, name, reference, relief, expires in facts.relieved.items[:LARGEST_RELIEFS]
    ]
    title = (
        f"The {len(rows)} largest of {facts.relieved.seen}"
        if facts.relieved.seen > len(rows)
        else "Facility by facility"
    )
    tables = [
        Table("gross_to_exposure", "", bridge, list(_from_gross(totals))),
        *([Table("exemptions", title, columns, rows)] if rows else []),
    ]
    return Part(
        "Exemptions and offsets", "Exemptions", tables, "What does not count against a borrower’s limit, and why."
    )


def central_counterparties(facts: FacilityFigures) -> Part:
    rows = [
        {"name": each.name, "id": each.id, "kind": kind, "link": each[:2]}
        | {key: getattr(each.sums, key) for key in ("gross", "exempt", "exposure")}
        for kind, each in sorted(facts.central_counterparties, key=lambda pair: (-pair[1].sums.gross, pair[1].id))
    ]
    columns = [Column("name", "Counterparty", "text"), ID, Column("kind", "Kind", "word", words=PARTY_KINDS)]
    columns += [Column(key, key.capitalize()) for key in ("gross", "exempt", "exposure")]
    empty = "There is no exposure to any central counterparty."
    return Part(
        "Central counterparties",
        "Central counterparties",
        [Table("central_counterparties", "", columns, rows, empty=empty)],
    )


def _turnover(found: Investments, since: date) -> Table:
    def row(name: str, each: Turnover) -> Row:
        return {"name": name, "bought": supplied(each.bought), "sold": supplied(each.sold), "held": each.held}

    rows = [row(label, found.by_type[name]) for name, label in FACILITY_TYPES.items() if name in found.by_type]
    columns = [
        Column("name", "Security", "text"),
        *(Column(key, key.capitalize()) for key in ("bought", "sold", "held")),
    ]
    silent = f"Purchases and sales are not supplied for {found.all.silent} of the {found.all.holdings} holdings."
    total = [row("Total", found.all) | {"style": "total"}] * (len(rows) > 1)
    title = f"Bought and sold since {long_date(since)}"
    return Table("turnover", title, columns, rows + total, silent if 0 < found.all.silent < found.all.holdings else "")


def _holding(each: Holding) -> Row:
    facility = each.facility
    return {"name": each.issuer, "reference": facility.facility_id, "migration": each.migration} | {
        key: getattr(facility, key) for key in ("previous_rating", "rating", "asset_class", "outstanding")
    }


def investments(found: Investments, day: date) -> Part:
    """`day` is the latest date loaded, so early in April the turnover may still be the previous year's."""
    lede = "Debt securities other than a government’s."
    if not found.by_type:
        return Part("Investments", "Investments", [], f"{lede} The book holds none.")
    issuer, held = (
        [Column("name", "Issuer", "text"), Column("reference", "Holding", "text")],
        Column("outstanding", "Amount held"),
    )
    moves = [{"migration": name, "holdings": count, "outstanding": amount} for name, count, amount in found.migrations]
    move = Column("migration", "Move", "word", words=MIGRATIONS)
    ratings = [Column("previous_rating", "Was", "text"), Column("rating", "Now", "text")]
    tables = [
        _turnover(found, year_start(day)),
        Table(
            "rating_migration",
            "Rating migration in the year",
            [move, Column("holdings", "Holdings", "count"), held],
            moves,
        ),
    ]
    if found.moved.seen:
        tables.append(
            Table(
                "ratings_moved",
                "Holdings whose rating moved",
                [*issuer, move, *ratings, held],
                [*map(_holding, found.moved.items)],
            )
        )
    return Part("Investments", "Investments", [*tables, _non_performing(found, [*issuer, held])], lede)


def _non_performing(found: Investments, columns: list[Column]) -> Table:
    columns.insert(-1, Column("asset_class", "Asset class", "text", words=ASSET_CLASSES))
    rows, total = [_holding(each) for each in found.non_performing.items], found.not_performing
    rows += [{"name": "Total", "outstanding": total, "style": "total"}] if rows else []
    unknown = found.quality.get(None)
    note = f"The asset class is not supplied for {with_unit(unknown)} held." if unknown else ""
    empty = "Not supplied." if total is None and unknown else "None is recorded." if unknown else "None."
    return Table("non_performing", "Non-performing investments", columns, rows, note, empty)
