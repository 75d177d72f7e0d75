"""The large exposures return."""

from norms.reports.large_exposures import Listed, large_exposures, yardstick
from norms.reports.rules_relied_on import RulesReliedOn
from notation.printing import long_date, percent
from reports.content.common import ID, SCOPE
from reports.document import Column, Content, Part, Table
from reports.queries.viewpoint import Viewpoint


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
    return Content(parts, f"As of {long_date(view.day)}", warnings=figures.warnings)
