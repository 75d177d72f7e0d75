"""The returns to RBI: large exposures, large borrowers for CRILC, and those within limits only through cover."""

from norms.arithmetic import ZERO
from norms.book.asset_quality import is_non_performing
from norms.book.vocabulary import ASSET_CLASSES, MEASURES
from norms.reports.large_borrowers import LargeBorrower, large_borrowers
from norms.reports.large_exposures import Listed, large_exposures, yardstick
from norms.reports.rules_relied_on import RulesReliedOn
from norms.reports.within_by_cover import within_by_cover
from notation.printing import in_words, long_date, percent
from reports.content.common import ID, SCOPE, counted, sentence
from reports.document import NOT_SUPPLIED, ROWS, Column, Content, Part, Table
from reports.queries.viewpoint import Viewpoint
from ui.figures import with_unit

CRILC_COLUMNS = (
    Column("name", "Borrower", "text"),
    ID,
    Column("pan", "PAN", "text", words={"": NOT_SUPPLIED}),
    Column("asset_class", "Worst asset class", "text", words={"": NOT_SUPPLIED, **ASSET_CLASSES}),
    Column("funded", "Funded"),
    Column("non_funded", "Non-funded"),
    Column("undrawn", "Undrawn"),
    Column("total", "Total"),
)


def large_exposures_return(view: Viewpoint, reliance: RulesReliedOn) -> Content:
    terms, figures = view.terms, view.figures(view.day)
    largest, threshold = terms.rules["report.largest"], terms.rules["report.large_percent"]
    reliance.on([largest, threshold, terms.rules["report.layout"]])
    base = yardstick(terms)[0]
    large = f"{percent(threshold.value)} of {base} or more"
    headings = {
        "A": (
            f"The {largest.value} largest exposures",
            "Exposure",
            "Whatever their size, after exemptions and offsets.",
        ),
        "B": (f"Exposures of {large}", "Exposure", "After exemptions and offsets."),
        "C": (
            f"Other exposures of {large} before offsets",
            "Before offsets",
            "Not in section B, but as large before cash margins, guarantees and swaps. Exempt amounts are left out.",
        ),
        "D": (f"Exempt exposures of {large}", "Exempt", "Amounts that the limits do not apply to."),
    }

    def part(name: str, rows: list[Listed]) -> Part:
        title, amount, note = headings[name]
        columns = [
            Column("number", "No.", "count"),
            Column("name", "Counterparty", "text"),
            ID,
            SCOPE._replace(width=3),
            Column("amount", amount),
            Column("percent", f"% of {base}", "percent"),
        ]
        numbered = [{"number": n, **row._asdict(), "link": row[:2]} for n, row in enumerate(rows, 1)]
        if any(row.scope == "group" for row in rows):
            note += " A group’s figure includes its members’, so the rows do not add up."
        return Part(f"{name}. {title}", f"Section {name}", [Table(name, "", columns, numbered, empty="Nil.")], note)

    sections = large_exposures(figures.exposures(), terms)
    parts = [part(name, rows) for name, rows in sections.items()]
    return Content(parts, f"As on {long_date(view.day)}", warnings=figures.warnings)


def crilc_list(view: Viewpoint, reliance: RulesReliedOn) -> Content:
    rules = view.terms.rules
    reliance.on(map(rules.applying, ("report.crilc_amount", "report.crilc_layout", "report.crilc_days")))
    found: list[LargeBorrower] = []
    for ledger, ids in view.ledgers_on(view.day):
        found += large_borrowers(ledger, ids)
        reliance.on(step.rule for claim in ledger.trade_claims for step in claim.working)
    found.sort(key=lambda each: (-each.total, each.id))
    least, whole = in_words(rules["report.crilc_amount"].value), with_unit(sum((each.total for each in found), ZERO))
    rows = [each._asdict() | {"link": ("party", each.id)} for each in found]
    table = Table(ROWS, "", CRILC_COLUMNS, rows, empty="Nil. A nil return must still be filed.")
    lede = sentence(f"{counted(len(found), 'borrower')}, with {whole} in all") if found else ""
    lacking = {
        "PAN": [each for each in found if not each.pan],
        "known asset class": [each for each in found if is_non_performing(each.asset_class) is None],
    }
    warnings = [
        sentence(f"the book gives no {what} for {counted(len(some), 'listed borrower')}, such as {some[0].name}")
        for what, some in lacking.items()
        if some
    ]
    return Content(
        [Part(f"Borrowers with a total of {least} or more", "Large borrowers", [table], lede)],
        f"As on {long_date(view.day)}",
        warnings=[*warnings, *view.figures(view.day).warnings],
        measure="Funded is outstanding on the balance sheet. Non-funded is outstanding off it, with derivatives and "
        "repos at their gross exposure. No factor, provision, exemption or cover is applied.",
    )


def cover_return(view: Viewpoint, reliance: RulesReliedOn) -> Content:
    terms = view.terms
    reliance.on([terms.rules["report.cover_layout"], terms.rules.applying("report.cover_quarterly")])
    reliance.on(terms.rules.under("ceiling"))
    found = [each for ledger, ids in view.ledgers_on(view.day) for each in within_by_cover(ledger, ids, terms)]
    found.sort(key=lambda each: (-each.without_cover, each.scope, each.id))
    measures = {each.measure for scope in ("party", "group") for each in terms.bounds(scope) if each.source == "rule"}
    columns = [
        Column("name", "Borrower or group", "text"),
        ID,
        SCOPE._replace(width=3),
        *([Column("measure", "Measure", "word", words=MEASURES)] if len(measures) > 1 else []),
        Column("exposure", "Exposure"),
        Column("without_cover", "Without cover"),
        Column("limit", "RBI limit", "room"),
    ]
    rows = [each._asdict() | {"link": each[:2]} for each in found]
    empty = "Nil." if measures and terms.binding else "Nil. No RBI limit on a borrower or group binds this lender."
    lede = (
        "Each is within RBI’s limits, and would exceed one if the book had no cash margin, guarantee cover or credit "
        "default swap. Those that exceed a limit even with their cover are in the breach register."
    )
    part = Part("Borrowers and groups", "Within by cover", [Table(ROWS, "", columns, rows, empty=empty)], lede)
    return Content([part], f"As on {long_date(view.day)}", warnings=view.figures(view.day).warnings)
