"""The board pack: a first page, and then the Board's review."""

from collections.abc import Iterator
from datetime import timedelta

from exposures.queries.doubts import book_doubts
from norms.arithmetic import add_years
from norms.doubts.wording import IN_DOUBT, qualified
from norms.reports.overview import Overview
from norms.reports.rules_relied_on import RulesReliedOn
from notation.printing import long_date
from reports.content import board_positions as positions
from reports.content import board_prudential as prudential
from reports.content import board_review as review
from reports.content.board_doubts import doubts
from reports.content.board_limits import changes, limits
from reports.content.board_outlook import Outlook
from reports.content.board_referrals import Referred
from reports.content.board_summary import summary
from reports.content.common import coverage
from reports.document import Content
from reports.queries.breaches import Breaches
from reports.queries.viewpoint import Viewpoint


def board_pack(view: Viewpoint, reliance: RulesReliedOn) -> Content:
    terms, figures, facts = view.terms, view.figures(view.day), view.facts
    reliance.on_ceilings(terms)
    reliance.on(terms.rules[f"report.{key}"] for key in ("top", "large_percent"))
    reliance.on([terms.rules["report.investments"]] if facts.investments.by_type else [])
    since = add_years(view.day, -1) + timedelta(1)
    overview, outlook = Overview(figures.exposures(), terms), Outlook(view, figures)
    breaches, gaps = Breaches(view).between(since, view.day), coverage(view, since, view.day)[1]
    reliance.on(each.duty for each in breaches)
    referred = Referred(view)
    parts = [
        positions.trend(positions.months(view, overview), terms),
        review.breaches(breaches, since, gaps),
        *referred.parts,
        *doubts(found := book_doubts(figures, view.known_at)),
        changes(view, overview),
        outlook.part,
        limits(view),
        *prudential.parts(figures),
        positions.largest(overview),
        positions.addon(overview, figures.totals),
        review.exemptions(figures.totals, facts),
        positions.by_sector(figures.totals, figures.portfolio, terms),
        positions.concentration(overview, figures.totals),
        review.investments(facts.investments, max((day for _, day in view.sources), default=view.day)),
        review.central_counterparties(facts),
    ]
    numbered = [part._replace(title=f"{number}. {part.title}") for number, part in enumerate(parts, 1)]
    first_page = summary(
        overview, figures, breaches, gaps, list(outlook.sentences()), [*referred.sentences(), *_overdue(view)]
    )
    status, headline, detail = qualified(*first_page[:3], found)
    first_page = first_page._replace(headline=headline, detail=detail, in_doubt=status == IN_DOUBT)
    period = ", with ".join(filter(None, (f"Review of exposure limits on {long_date(view.day)}", view.balances)))
    return Content(numbered, period, first_page, figures.warnings)


def _overdue(view: Viewpoint) -> Iterator[str]:
    for each in (each for each in view.ages if each.is_stale):
        yield f"The upload from {each.source} is overdue, so loans made since {long_date(each.as_of)} may be missing."
