"""The register of related parties, and the note to the accounts on lending to them."""

from collections.abc import Iterator
from datetime import date

from norms.arithmetic import ZERO
from norms.book.vocabulary import ASSET_CLASSES, FACILITY_TYPES, RELATIONS
from norms.reports.disclosures import year_name
from norms.reports.related_lending import RelatedLending
from norms.reports.rules_relied_on import RulesReliedOn
from notation.printing import long_date
from reports.content.common import ID, counted
from reports.content.years import Year, table_of_years
from reports.document import ROWS, Column, Content, Part, Row, Table
from reports.queries.viewpoint import Viewpoint
from ui.figures import with_unit

LINES = {
    "sanctioned": "Loans sanctioned to related parties during the year",
    "outstanding": "Loans to related parties outstanding",
    "percent": "Their share of all loans outstanding",
    "special_mention": "Outstanding in special mention accounts",
    "non_performing": "Outstanding in non-performing assets",
    "provisions": "Provisions held",
}
PARTY_COLUMNS = (
    Column("name", "Related party", "text"),
    ID,
    Column("relation", "Relation", "word", beneath="name", words=RELATIONS),
    Column("pan", "PAN", "text"),
    Column("facilities", "Open facilities", "count"),
    Column("outstanding", "Outstanding"),
    Column("exposure", "Exposure"),
)
FACILITY_COLUMNS = (
    Column("name", "Related party", "text"),
    ID,
    Column("source", "Source", "text", data_only=True),
    Column("reference", "Loan account number", "text", beneath="name"),
    Column("type", "Type", "word", beneath="name", words=FACILITY_TYPES),
    Column("status", "Status", "word", beneath="name", words={"open": "", "closed": "Closed"}),
    Column("sanctioned_on", "Sanctioned on", "date"),
    Column("asset_class", "Asset class", "text", words=ASSET_CLASSES),
    Column("sanctioned", "Sanctioned"),
    Column("outstanding", "Outstanding"),
    Column("undrawn", "Undrawn"),
    Column("provision", "Provision"),
)


def related_note(years: list[Year]) -> Table:
    note = (
        "Loans are funded and non-funded facilities and debt instruments, but not shares. Contracts and arrangements "
        "with related parties are not in the book, and must be added."
    )
    return table_of_years("related_parties", years, lambda facts: facts.related.note(), LINES, note)


def related_gaps(related: RelatedLending, day: date) -> Iterator[str]:
    """Each way in which the note could be too small."""
    unsized = [each for each in related.of_the_year if each.facility.sanctioned is None]
    for loans, lack in (
        (related.undated, "no sanction date, so more may have been sanctioned in the year"),
        (unsized, "no sanctioned amount, so what is drawn and undrawn is taken for it"),
        (related.unclassified, "no known asset class, so more may be special mention or non-performing"),
    ):
        if loans:
            owed = with_unit(sum((each.outstanding for each in loans), ZERO))
            which = f"{counted(len(loans), 'loan')} to related parties ({owed} outstanding)"
            yield f"On {long_date(day)}, {which} {'has' if len(loans) == 1 else 'have'} {lack}."


def register(view: Viewpoint, reliance: RulesReliedOn) -> Content:
    related = view.facts.related
    reliance.on([view.terms.rules["report.related_layout"]])
    parties: dict[str, Row] = {
        party.counterparty_id: {
            "id": party.counterparty_id,
            "name": party.name or party.counterparty_id,
            "relation": party.relation,
            "pan": party.pan,
            "facilities": 0,
            "outstanding": ZERO,
            "exposure": exposure,
            "link": ("party", party.counterparty_id),
        }
        for party, exposure in related.parties.items()
    }
    facilities: list[Row] = []
    for each in related.facilities:
        party, row = each.party, each.facility
        if row.status != "closed":
            parties[party.counterparty_id]["facilities"] += 1
            parties[party.counterparty_id]["outstanding"] += each.outstanding
        facilities.append(
            {"id": party.counterparty_id, "name": party.name or party.counterparty_id, "reference": row.facility_id}
            | {key: getattr(row, key) for key in ("source", "type", "status", "sanctioned_on", "asset_class")}
            | {key: getattr(each, key) for key in ("sanctioned", "outstanding", "undrawn", "provision")}
        )
    listed = sorted(parties.values(), key=lambda row: (-row["outstanding"], -row["exposure"], row["id"]))
    facilities.sort(key=lambda row: (row["name"], row["id"], row["reference"], row["source"]))
    year = year_name(view.day)
    parts = [
        Part(
            "1. Related parties",
            "Related parties",
            [Table(ROWS, "", PARTY_COLUMNS, listed, empty="The book marks nobody as a related party.")],
            "Everyone marked as related, whether or not they have borrowed. A subsidiary, group company, promoter "
            "group entity or NOFHC counts as related unless it is marked otherwise.",
        ),
        Part(
            "2. Their facilities",
            "Facilities",
            [Table("facilities", "", FACILITY_COLUMNS, facilities)],
            f"Every open facility, shares included, and closed ones that were sanctioned in {year}.",
        ),
        Part(f"3. Lending in {year} so far", "Note", [related_note([Year("current", view.day, view.facts, None)])]),
    ]
    warnings = [*view.figures(view.day).warnings, *related_gaps(related, view.day)]
    return Content(parts, f"As on {long_date(view.day)}", warnings=warnings)
