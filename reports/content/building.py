"""Assembles a report, with a statement of its basis."""

from collections.abc import Iterator
from datetime import date, datetime

from django.utils import timezone

from controls.confirmations import standings
from controls.locking import snapshot
from controls.models import Lender
from controls.rows import to_json
from norms.book.vocabulary import CAPITAL_STATUSES
from norms.errors import CannotCalculate
from norms.reports.rules_relied_on import RulesReliedOn
from norms.rulebook.citations import citation_in_words
from norms.rulebook.rules import Rule
from norms.serialise import capital_json, money
from notation.printing import long_date
from reports.content.board_pack import board_pack
from reports.content.capital_statement import capital_statement
from reports.content.common import short_date
from reports.content.notes import notes_to_accounts
from reports.content.related import register
from reports.content.returns import cover_return, crilc_list, large_exposures_return
from reports.document import KINDS, Column, Document, Report, Row, Table
from reports.queries.duties import offers
from reports.queries.viewpoint import Viewpoint
from ui.figures import exact, with_unit

CONTENTS = {
    "large-exposures": large_exposures_return,
    "crilc": crilc_list,
    "within-by-cover": cover_return,
    "related-parties": register,
    "notes": notes_to_accounts,
    "capital-adequacy": capital_statement,
    "board-pack": board_pack,
}
EXPOSURE = "Drawn amounts and converted commitments, less what is exempt, offset or shifted to a guarantor"


def build_report(lender: Lender, kind: str, day: date, known_at: datetime | None = None) -> Document:
    """Reads the whole book, a batch at a time. Raises CannotCalculate, saying why, where there are no figures."""
    with snapshot():
        view, reliance = Viewpoint(lender, day, known_at), RulesReliedOn()
        terms = view.terms
        if day < view.first_day:
            begins = "It is empty" if view.first_day == date.max else f"It begins on {long_date(view.first_day)}"
            raise CannotCalculate(f"There is no book for {long_date(day)}. {begins}.")
        content = CONTENTS[kind](view, reliance)
        if not content.measure:
            reliance.on_capital(terms)
            reliance.on_all_of(view.facts.reliance)
        rules, capital = terms.rules, terms.capital
        head = {
            "lender": lender.name,
            "as_of": day,
            "known_at": known_at and timezone.localtime(known_at).isoformat(),
            "rulebook": rules.rulebook,
            "rulebook_version": rules.version,
            "capital": capital_json(capital),
            "tier1": money(capital.tier1),
        }
        line = f"Rules for {view.rulebook_on(day).title}"
        line += f" · {rules.base_name} {with_unit(capital.base)} as on {long_date(capital.as_of)}"
        line += f" · B{view.balances[1:]}" if view.balances and kind != "board-pack" else ""
        line += f" · As known on {moment_in_words(known_at)}" if known_at else ""
        basis, relied = [*_basis(view, content.measure), *_filing(view, kind)], _relied(view, reliance)
    report = Report(
        kind, KINDS[kind], head, content.period, line, basis, rules.addon_name, content.summary, content.parts, relied,
        content.warnings,
    )  # fmt: skip
    document: Document = to_json(report)
    return document


def moment_in_words(moment: datetime) -> str:
    local = timezone.localtime(moment)
    return f"{long_date(local)} at {local:%H:%M %Z}"


def _basis(view: Viewpoint, measure: str) -> Iterator[tuple[str, str]]:
    rulebook, capital = view.rulebook_on(view.day), view.terms.capital
    known = f"as known on {moment_in_words(view.known_at)}" if view.known_at else "with every correction made so far"
    yield "Date", f"{long_date(view.day)}, {known}"
    if members := view.lender.constituents:
        yield "Consolidates", "; ".join(each.name for each in members)
    yield "Rulebook", f"{rulebook.title} (version {rulebook.version}). {rulebook.note}".strip()
    status = CAPITAL_STATUSES[capital.snapshot.status].lower()
    yield (
        "Capital base",
        f"{view.terms.rules.base_name} of {exact(capital.base)}, as on {long_date(capital.as_of)} ({status})",
    )
    if view.sources:
        yield "Balances as on", "; ".join(f"{long_date(day)} ({source})" for source, day in view.sources)
    yield ("Amounts", measure) if measure else ("Exposure", EXPOSURE)


def _filing(view: Viewpoint, kind: str) -> Iterator[tuple[str, str]]:
    offer = next((each for each in offers(view.lender, view.day, view.moment) if each.report == kind), None)
    # The capital statement is left off the list for want of inputs, and not because of the rulebook.
    if offer is None and kind != "capital-adequacy":
        yield "Filing", "The rulebook does not require this report of this lender on this date."
    elif offer and offer.within_days is not None:
        last = offer.periods[0]
        due = f" This one is due by {long_date(last.due_on)}." if last.due_on and last.as_of == view.day else ""
        yield "Filing", offer.timing + due


def _relied(view: Viewpoint, reliance: RulesReliedOn) -> Table:
    listed = reliance.listed
    columns = [
        Column("rule", "Rule", "text", width=9),
        Column("value", "Value", "text", width=10),
        Column("source", "Citation", "text", data_only=True),
        Column("cited", "Source", "text", width=14),
        Column("mark", "Basis", "word", words={"S": "Secondary source", "R": "Our reading"}),
    ]
    note = (
        "A rule from a secondary source has not been compared with RBI’s text. “Our reading” is used where the text is "
        "silent or unclear. Every other rule in this report was read in the text."
    )
    rows: list[Row] = [
        {key: getattr(each, key) for key in ("rule", "value", "source", "mark")}
        | {"cited": citation_in_words(each.source)}
        for each in listed
    ]
    if view.known_at is None:
        columns.append(Column("confirmed", "Confirmed by", "text", width=4))
        for row, each in zip(rows, listed, strict=True):
            row["confirmed"] = each.origin and _confirmed(view.lender, each.origin)
    return Table("rules_relied_on", "Rules that were not read in RBI’s text", columns, rows, note if rows else "")


def _confirmed(lender: Lender, rule: Rule) -> str | None:
    state, record = standings(lender, [rule])[rule.key]
    if state != "confirmed" or record is None:
        return None
    return f"{record.recorded_by}, {short_date(timezone.localdate(record.recorded_at))}"
