"""The board pack's first page, at which a director can stop."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from breaches.queries.register import Entry
from exposures.queries.positions import Figures
from exposures.views.limits import general_limits
from norms.exposure.book_totals import total_exposure
from norms.limits.comparisons import OVER
from norms.limits.portfolio import headline
from norms.limits.positions import STATUS_RANK
from norms.reports.overview import Overview
from notation.printing import grouped, long_date, percent
from reports.content import board_prudential as prudential
from reports.content.board_positions import portfolio_row, position_rows, standing
from reports.content.common import ID, SCOPE, counted, sentence, short_date
from reports.document import Column, Row, Summary, Table
from ui.figures import excess_in_words, of_base, with_unit

NEAREST = 6
NAMED = 2
KINDS = {"party": "Borrower", "group": "Group", "portfolio": "Portfolio limit"}


def summary(
    overview: Overview,
    figures: Figures,
    breaches: Sequence[Entry],
    gaps: str,
    coming: list[str],
    to_note: Sequence[str] = (),
) -> Summary:
    """`gaps` says which days of the past year cannot be judged, `coming` what lies ahead.

    `to_note` is whatever else the Board must attend to.
    """
    counts = overview.counts + Counter(each.status for each in figures.portfolio)
    status = next((each for each in ("breach", "over_policy", "not_calculated") if counts[each]), "within")
    headlines = {
        "breach": f"Not within limits: {counted(counts['breach'], 'breach', 'breaches')} of RBI’s limits",
        "over_policy": "Within RBI’s limits, but over a Board limit",
        "not_calculated": "No breach is known, but not every limit can be calculated",
        "within": "Within all limits",
    }
    points = [
        ("For the Board", [*_for_the_board(breaches), *to_note] or ["Nothing awaits the Board’s decision or noting."]),
        ("Over the year", [*_the_year(breaches), *filter(None, [gaps])]),
        ("What is coming", coming),
        (prudential.TITLE, list(prudential.sentences(figures))),
        ("Concentration", list(filter(None, [_concentration(overview)]))),
    ]
    detail = " ".join(_standing(overview, figures, counts))
    table = _nearest(overview, figures)
    return Summary(status, headlines[status], detail, list(_figures(figures)), [p for p in points if p[1]], table)


def _standing(overview: Overview, figures: Figures, counts: Counter[str]) -> Iterator[str]:
    over = [(each.status, each.name, each.ceilings) for each in overview.worst.items if each.status in OVER]
    over += [
        (each.status, each.title, (each.ceiling,)) for each in figures.portfolio if each.status in OVER and each.ceiling
    ]
    named = sorted(over, key=lambda each: OVER.index(each[0]))[:NAMED]
    yield from (f"{name} is {excess_in_words(ceilings)}." for _, name, ceilings in named)
    for status, whose in zip(OVER, ("an RBI limit", "a Board limit"), strict=True):
        if others := counts[status] - sum(each[0] == status for each in named):
            yield sentence(f"{counted(others, 'other exposure is', 'other exposures are')} over {whose}")
    near = percent(figures.terms.profile.near_percent)
    yield sentence(
        f"{counted(counts['near'], 'exposure is', 'exposures are')} near a limit ({near} or more of it used)"
    )
    if not figures.terms.binding:
        yield "RBI’s limits do not bind this lender, and are shown for information only."


def _figures(figures: Figures) -> Iterator[tuple[str, str, str]]:
    terms = figures.terms
    yield terms.rules.base_name, with_unit(terms.capital.base), f"As on {short_date(terms.capital.as_of)}"
    for name, outer, policy in general_limits(terms):
        whose = "set by RBI" if outer.source == "rule" else "set by the Board"
        whose = f"Board limit {with_unit(policy.ordinary, ROUND_FLOOR)}" if policy and policy is not outer else whose
        share = f"{of_base(outer.ordinary, terms.capital.base)} of {terms.rules.base_name}"
        yield name, with_unit(outer.ordinary, ROUND_FLOOR), f"{share}; {whose}"
    gross = figures.totals.get("total:gross", Decimal(0))
    yield "Total exposure", with_unit(total_exposure(figures.totals)), f"{with_unit(gross)} before exemptions"


def _the_year(breaches: Sequence[Entry]) -> Iterator[str]:
    if not breaches:
        yield "No limit was exceeded, RBI’s or the Board’s."
        return
    for source, whose in (("rule", "RBI’s limits"), ("policy", "The Board’s own limits")):
        found = [each for each in breaches if each.breach.source == source]
        if not found:
            yield f"{whose} were not exceeded."
            continue
        times = {1: "once", 2: "twice"}.get(len(found), counted(len(found), "time"))
        cured = [each for each in found if each.outcome == "cured"]
        still = f"{counted(sum(not each.closed_on for each in found), 'excess is', 'excesses are')} still open"
        text = f"{whose} were exceeded {times}, and {still}."
        if source == "rule" and cured:
            worst = max(cured, key=lambda each: each.peak.amount)
            excess = with_unit(worst.peak.amount, ROUND_CEILING)
            text += f" {worst.breach.name} was over for {counted(worst.days, 'day')}, by up to {excess}, and is cured."
        if uncured := sum(each.state == "closed" and each.outcome not in ("cured", "unknown") for each in found):
            text += " " + sentence(
                f"{counted(uncured, 'excess', 'excesses')} ended through a regrouping, a correction or the end of a "
                "limit, and not because exposure fell"
            )
        if unknown := sum(each.outcome == "unknown" for each in found):
            text += " " + sentence(
                f"{counted(unknown, 'excess', 'excesses')} ended only because limits could not be calculated"
            )
        yield text


def _for_the_board(breaches: Sequence[Entry]) -> Iterator[str]:
    still_open = [each for each in breaches if each.state == "open"]
    duties = {
        "RBI must be told at once of the excess on {}.": [each for each in breaches if each.report_due],
        "The Board is asked to note the excess on {}.": [each for each in breaches if each.noting_due],
        "The target date has passed for {}.": [each for each in breaches if each.overdue],
        "There is no plan yet for {}.": [each for each in still_open if not each.follow_up.plan],
    }
    due = {duty: _names(entries) for duty, entries in duties.items() if entries}
    if len(due) > 1 and len({each.breach.name for entries in duties.values() for each in entries}) == 1:
        due |= dict.fromkeys(list(due)[1:], "it")
    if due:
        yield " ".join(duty.format(names) for duty, names in due.items()).replace("the excess on it", "it")
    for each in [each for each in still_open if each.follow_up.plan][:1]:
        done = each.follow_up
        by = f", by {long_date(done.target_date)}" if done.target_date else ""
        yield f"The plan for {each.breach.name}{by}: {_clipped(done.plan)}"


def _names(entries: Sequence[Entry]) -> str:
    names = list(dict.fromkeys(each.breach.name for each in entries))
    return " and ".join(names) if len(names) <= NAMED else f"{names[0]} and {counted(len(names) - 1, 'other')}"


def _clipped(plan: str, most: int = 160) -> str:
    plan = " ".join(plan.split())
    return f"{plan[:most].rstrip()}…" if len(plan) > most else plan.rstrip(".") + "."


def _concentration(overview: Overview) -> str:
    spread, top = overview.concentration, overview.terms.rules["report.top"].value
    if spread.top_percent is None or spread.largest_percent is None:
        return ""
    largest = f"{overview.largest['party'].items[0].name}, is {grouped(spread.largest_percent, 1)}% of all exposure."
    if spread.borrowers <= top:
        return f"The largest of {counted(spread.borrowers, 'borrower')}, {largest}"
    parties = f"The {top} largest of {grouped(spread.borrowers, 0)} borrowers"
    return f"{parties} make up {grouped(spread.top_percent, 1)}%. The largest, {largest}"


def _nearest(overview: Overview, figures: Figures) -> Table:
    def worst_first(row: Row) -> tuple[int, Decimal]:
        return STATUS_RANK.get(row["status"], 1), -(row.get("used") or Decimal(0))

    rows = [
        *position_rows(overview.worst.items[:NEAREST], False, figures.terms.capital.base),
        *map(portfolio_row, headline(figures.portfolio)),
    ]
    columns = [
        Column("name", "Borrower or limit", "text"),
        SCOPE._replace(beneath="name", words=KINDS),
        ID,
        *standing(figures.terms),
    ]
    return Table("nearest", "Over a limit, or nearest to one", columns, sorted(rows, key=worst_first)[:NEAREST])
