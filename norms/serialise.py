"""Results as JSON: money is a string of rupees with two decimals, and dates are ISO."""

import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain, repeat
from json.encoder import encode_basestring
from operator import mul
from typing import Any

import numpy as np

from norms.arithmetic import ZERO
from norms.assessment import Assessment
from norms.book.columns import picked
from norms.capital.worksheet import Capital
from norms.checks.capital_tester import CapitalUse
from norms.checks.remedies import remedies
from norms.checks.verdict import Answer, most_with_and_without_addon
from norms.doubts import Doubt
from norms.exposure.claims import Claim
from norms.limits.ceiling_tests import CeilingTest
from norms.limits.ceilings import STATUS_OF_RANK, Bounds, Ceiling
from norms.limits.portfolio import PortfolioPosition
from norms.limits.positions import CeilingColumns, Position, Positions
from norms.paise import Mask, Paise, texts_of
from norms.prudential.adequacy import Adequacy, adequacy
from norms.prudential.asset_quality import AssetQuality, asset_quality
from norms.prudential.facility_figures import FacilityFigures
from norms.prudential.market_risk import MarketRisk, market_risk
from norms.prudential.monitoring import not_monitored
from norms.prudential.requirements import Requirement
from norms.rulebook.keys import label_of, value_in_words
from norms.rulebook.rules import Rule
from norms.rulebook.working import Step

Json = dict[str, Any]
# A doubt about a file may concern every borrower in it.
MOST_PARTIES = 200
SUMS = ("gross", "exempt", "offset", "moved_out", "exposure", "addon_exposure")
BY_SOURCE = {"rule_headroom": "rule", "policy_headroom": "policy"}
_CEILING_FIGURES = ("exposure", "addon_exposure", "limit", "headroom", "addon_headroom")


def money(amount: Decimal | None) -> str | None:
    if not amount:
        return None if amount is None else "0.00"
    # Nearly every amount has two decimals already, and `str` is several times faster than `format`.
    return text if (text := str(amount))[-3:-2] == "." else f"{amount + ZERO:.2f}"


def _amounts(source: object, *names: str) -> Json:
    return {name: money(getattr(source, name)) for name in names}


def capital_json(capital: Capital) -> Json:
    figures = _amounts(capital, "base", "tier1", "tier2", "owned_fund", "net_owned_fund", "capital_funds", "crar")
    return {"as_of": capital.as_of.isoformat(), **figures, "net_worth": money(capital.net_worth)}


def ceiling_json(ceiling: Ceiling) -> Json:
    bounds = ceiling.bounds
    return {
        "source": bounds.source,
        "measure": bounds.measure,
        "exposure": money(ceiling.exposure),
        "addon_exposure": money(ceiling.addon_exposure),
        "limit": money(ceiling.limit),
        "headroom": money(ceiling.headroom),
        "addon_headroom": money(ceiling.addon_headroom),
        **_bounds_json(bounds),
    }


def _bounds_json(bounds: Bounds) -> Json:
    ordinary, top = money(bounds.ordinary), money(bounds.top)
    return {"ordinary": ordinary, "top": top, "citation": bounds.citation, "information_only": not bounds.binding}


def position_json(position: Position) -> Json:
    return {
        "scope": position.scope,
        "id": position.id,
        "name": position.name,
        "members": list(position.members),
        "status": position.status,
        **_amounts(position.sums, *SUMS),
        **_amounts(position, "headroom", "addon_headroom", *BY_SOURCE),
        "ceilings": [ceiling_json(ceiling) for ceiling in position.ceilings],
    }


def position_columns(positions: Positions) -> dict[str, Sequence[Any]]:
    """The fields of `position_json` but the ceilings, each as a column. What would be null is blank."""
    exposures = positions.exposures
    return {
        "scope": exposures.scopes,
        "id": exposures.ids,
        "name": exposures.names,
        "members": exposures.members,
        "status": [STATUS_OF_RANK[rank] for rank in positions.ranks.tolist()],
        **{name: texts_of(exposures.sums[name]) for name in SUMS},
        **{name: texts_of(getattr(positions, name)) for name in ("headroom", "addon_headroom")},
        **{name: _texts_where(*positions.least("headroom", source)) for name, source in BY_SOURCE.items()},
    }


def _texts_where(amounts: Paise, is_set: Mask) -> list[str]:
    texts = np.full(len(amounts), "", object)
    texts[is_set] = texts_of(amounts[is_set])
    return list(texts.tolist())


def positions_text(positions: Positions) -> str:
    """What `json.dumps` gives for `position_json` of each, between commas. Making the rows would take far longer."""
    columns = position_columns(positions)
    columns |= {name: list(map(encode_basestring, columns[name])) for name in ("id", "name")}
    columns["members"] = [", ".join(map(encode_basestring, members)) for members in columns["members"]]
    columns |= {name: [f'"{each}"' if each else "null" for each in columns[name]] for name in BY_SOURCE}
    kinds = zip(*map(_ceilings_text, positions.ceilings), strict=True)
    columns["ceilings"] = [", ".join(filter(None, own)) for own in kinds]
    blanks = dict.fromkeys(columns, '"%s"') | dict.fromkeys(("id", "name", *BY_SOURCE), "%s")
    blanks |= {"members": "[%s]", "ceilings": "[%s]"}
    form = "{" + ", ".join(f'"{name}": {blank}' for name, blank in blanks.items()) + "}"
    return ", ".join(_filled_in(form, columns.values()))


def _filled_in(form: str, columns: Iterable[Iterable[str]]) -> Iterator[str]:
    """`form % row` for each row, without reading the form each time."""
    start, *rest = map(repeat, form.split("%s"))
    return map("".join, zip(start, *chain(*zip(columns, rest, strict=True)), strict=False))


def _ceilings_text(kind: CeilingColumns) -> Iterator[str]:
    """Blank for a position that has no such ceiling."""
    start = json.dumps({"source": kind.source, "measure": kind.measure, **dict.fromkeys(_CEILING_FIGURES, "%s")})[:-1]
    ends = [
        ", " + json.dumps(_bounds_json(each), ensure_ascii=False)[1:] if each else "" for each in kind.bounds.values
    ]
    own = picked(ends, kind.bounds.codes.tolist())
    figures = [texts_of(getattr(kind, name)) for name in _CEILING_FIGURES]
    return map(mul, _filled_in(start + "%s", [*figures, own]), map(bool, own))


def portfolio_json(position: PortfolioPosition) -> Json:
    figures = (
        ceiling_json(position.ceiling) if position.ceiling else {"exposure": money(position.exposure), "limit": None}
    )
    return {
        "rule": position.rule,
        "target": position.target,
        "title": position.title,
        "status": position.status,
        **figures,
        **({"minimum": position.is_minimum, **_details(position.requirement)} if position.requirement else {}),
    }


def _details(requirement: Requirement) -> Json:
    return {name: str(each) if isinstance(each, date) else money(each) for name, each in requirement.details.items()}


def asset_quality_json(quality: AssetQuality | None) -> Json | None:
    if quality is None:
        return None
    figures = ("gross_npa", "net_npa", "net_npa_percent", "standard_provision", "npa_provision", "shortfall")
    by_class = {name: money(amount) for name, amount in quality.by_class.items()}
    return {"advances": money(quality.advances), "by_class": by_class, **_amounts(quality, *figures)}


def adequacy_json(found: Adequacy | None) -> Json | None:
    figures = ("credit_rwa", "market_rwa", "total_rwa", "tier1", "tier2", "credit_capital", "surplus")
    ratios = ("minimum_capital", "net_capital", "crar", "tier1_ratio")
    return {"basis": found.basis, **_amounts(found, *figures, *ratios)} if found else None


def capital_use_json(use: CapitalUse | None) -> Json | None:
    """The figures after a proposal, and under "before" those with only the live holds."""
    if use is None or (rwa := use.standing.total_rwa) is None:
        return None

    def with_more(more: Decimal) -> Json:
        crar, tier1 = use.standing.ratios(more)
        return {"total_rwa": money(max(ZERO, rwa + more)), "crar": money(crar), "tier1_ratio": money(tier1)}

    about = {"basis": use.standing.basis, "before": with_more(use.held), **_amounts(use, "held", "added")}
    return with_more(use.held + use.added) | about


def facility_json(figures: FacilityFigures) -> Json:
    about = {"id": figures.facility.facility_id, "counterparty_id": figures.party_id, "class": figures.asset_class}
    dates = {"days_overdue": figures.days_overdue, "npa_since": figures.npa_since and figures.npa_since.isoformat()}
    return about | dates | _amounts(figures, "provision_required", "provision_held", "weighted")


def market_risk_json(risk: MarketRisk | None) -> Json | None:
    if risk is None:
        return None
    of_ladder = {name: money(getattr(risk.ladder, name)) for name in ("net", "vertical", "horizontal")}
    return of_ladder | {name: money(getattr(risk, name)) for name in ("fx", "standardised", "var", "charge")}


def step_json(step: Step) -> Json:
    citation = step.rule.citation if step.rule else None
    return {"label": step.label, "amount": money(step.amount), "citation": citation, "total": step.total}


def rule_json(rule: Rule) -> Json:
    about = {"key": rule.key, "label": label_of(rule), "value": value_in_words(rule.value)}
    return about | {"cite": rule.cite, "mark": rule.mark, "from": rule.start.isoformat() if rule.start else None}


def claim_json(claim: Claim) -> Json:
    return {
        "counterparty_id": claim.party_id,
        "reference": claim.reference,
        "type": claim.type,
        "netted": len(claim.trades) > 1,
        **_amounts(claim, "gross", "exposure"),
        "working": [step_json(step) for step in claim.working],
    }


def doubt_json(doubt: Doubt) -> Json:
    words = {name: getattr(doubt, name) for name in ("message", "evidence", "unless", "consequence", "settle")}
    about = {"id": doubt.id, "kind": doubt.kind, "parties": list(doubt.parties[:MOST_PARTIES])}
    outcome = {"material": doubt.material, "outcome": doubt.outcome, "at_stake": money(doubt.at_stake)}
    return {**about, "amount": money(doubt.amount), **outcome, **words}


def doubt_from(kept: Json) -> Doubt:
    """Rebuilds as much of a doubt as `doubt_json` keeps, to show it again."""
    same = {name: kept[name] for name in Doubt._fields if name in kept and name not in ("amount", "at_stake")}
    amounts = {name: Decimal(kept[name]) for name in ("amount", "at_stake") if kept[name]}
    return Doubt(**{**same, **amounts, "key": kept["id"], "parties": tuple(kept["parties"])})


def _positions_json(assessment: Assessment) -> list[Json]:
    if not assessment.is_in_columns:
        return list(map(position_json, assessment.positions))
    found: list[Json] = json.loads(f"[{positions_text(assessment.columns)}]")
    return found


def assessment_json(assessment: Assessment, with_positions: bool = True, with_portfolio: bool = True) -> Json:
    terms = assessment.terms
    return {
        "as_of": terms.day.isoformat(),
        "rulebook": terms.rules.rulebook,
        "capital": capital_json(terms.capital),
        "positions": _positions_json(assessment) if with_positions else [],
        "portfolio": [portfolio_json(position) for position in assessment.portfolio] if with_portfolio else [],
        "asset_quality": asset_quality_json(asset_quality(assessment.totals)),
        "adequacy": adequacy_json(adequacy(assessment.totals, terms)),
        "market_risk": market_risk_json(market_risk(terms)),
        "not_monitored": [each.name for each in not_monitored(assessment.totals, terms)],
        "warnings": assessment.warnings,
        "doubts": [doubt_json(doubt) for doubt in assessment.doubts],
    }


def ceiling_test_json(test: CeilingTest) -> Json:
    after = ceiling_json(test.after)
    return {
        "scope": test.target.scope,
        "id": test.target.id,
        "name": test.target.name,
        "before": money(test.before.exposure),
        "after": after.pop("exposure"),
        **after,
        "addon_before": money(test.before.addon_exposure),
        **_amounts(test, "held", "regulatory"),
        "tested": test.tested,
        "fails": test.fails,
        "consolidated": test.consolidated,
        "minimum": test.after.bounds.is_minimum,
    }


def answer_json(answer: Answer, warnings: list[str], doubts: Sequence[Doubt] = ()) -> Json:
    """An answer as JSON. The caller's `warnings` come after those of the answer and of its `doubts`."""
    terms, pair = answer.tester.terms, most_with_and_without_addon(answer)
    return {
        "verdict": answer.verdict,
        "max_amount": money(answer.max_amount),
        "max_with_board": money(answer.max_with_board),
        "max_amounts": [money(most) for most in answer.max_amounts],
        "most": pair and {"ordinary": money(pair[0]), "addon": money(pair[1]), "addon_name": terms.rules.addon_name},
        "as_of": terms.day.isoformat(),
        "rulebook": terms.rules.rulebook,
        "rulebook_title": terms.rules.title,
        "rulebook_version": terms.rules.version,
        "base_name": terms.rules.base_name,
        "capital": capital_json(terms.capital),
        "basis": "fully_drawn" if terms.profile.check_fully_drawn else "regulatory",
        "binding": answer.binding and ceiling_test_json(answer.binding),
        "tightest": (tightest := answer.tightest) and ceiling_test_json(tightest),
        "ceilings": [ceiling_test_json(test) for test in answer.tests],
        "adequacy": capital_use_json(answer.tester.capital_use(answer.proposal.items)),
        "claims": [claim_json(claim) for claim in answer.claims],
        "remedies": [
            {"kind": each.kind, "text": each.text, "amount": money(each.amount), "date": each.day and str(each.day)}
            for each in remedies(answer)
        ],
        **caveats_json(answer, warnings, doubts),
    }


def caveats_json(answer: Answer, warnings: list[str], doubts: Sequence[Doubt]) -> Json:
    return {
        "warnings": [*answer.warnings, *(each.message for each in doubts if each.is_warning), *warnings],
        "doubts": [doubt_json(doubt) for doubt in doubts],
    }
