"""Running `headroom assess`, and writing its result."""

import json
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

import numpy as np
from rich.table import Table
from rich.text import Text

from cli import display
from cli.commands.assess import Format
from cli.options import BookOptions, LenderOptions
from cli.reading import find_party, other_warnings, read, similar, tell
from config.errors import BadInput
from config.runtime import tune_for_columns
from imports.reader.reading import without_collection
from norms import assessment as calculation
from norms.assessment import Assessment
from norms.book.vocabulary import FACILITY_TYPES, MEASURES
from norms.doubts.wording import caveat
from norms.limits.ceilings import OFF_THE_SCALE, STATUS_OF_RANK
from norms.limits.portfolio import headline
from norms.limits.positions import Position, Positions
from norms.paise import texts_of, times, to_rupees, total
from norms.prudential.adequacy import adequacy
from norms.prudential.asset_quality import asset_quality
from norms.prudential.market_risk import market_risk
from norms.prudential.monitoring import not_monitored
from norms.serialise import (
    BY_SOURCE,
    SUMS,
    Json,
    assessment_json,
    claim_json,
    facility_json,
    portfolio_json,
    position_columns,
    positions_text,
    step_json,
)
from notation.printing import grouped
from notation.sheets import Rows, csv_cells, write_csv, write_xlsx

_FIRST_FIGURES = (*SUMS, "limit", "headroom", "addon_headroom", "percent_used")
FIGURES = (*_FIRST_FIGURES, *BY_SOURCE)
HEADINGS = ("scope", "id", "name", "status", *_FIRST_FIGURES, "members", *BY_SOURCE)
# Positions are written this many at a time.
AT_ONCE = 10_000


def run(
    path: Path,
    given: BookOptions,
    lender: LenderOptions,
    form: Format,
    output: Path | None,
    explain: str,
    top: int,
    facilities: bool = False,
) -> Assessment:
    tune_for_columns()
    with without_collection():
        reading, options, rulebook = read(path, given, lender)
        result = calculation.assess(reading.book, rulebook, options.as_of, reading.file_doubts)
        scale = reading.scale_warning(result.terms.capital.base)
        result.warnings[:0] = [*other_warnings(reading), *filter(None, [scale])]
        position = _position_of(explain, result) if explain else None
        listed = map(facility_json, result.facilities()) if facilities else None
        if form is Format.XLSX and output:
            write_xlsx({**_sheets(result), **(_facility_sheet(listed) if listed else {})}, output)
        elif listed:
            with display.text_output(output) as out:
                _write_json(
                    result, {"facilities": list(listed), **(_working_json(result, position) if position else {})}, out
                )
        else:
            with display.text_output(output) as out:
                _write(result, form, position, top, out)
    tell("Warning", result.warnings)
    return result


def _write(result: Assessment, form: Format, position: Position | None, top: int, out: IO[str]) -> None:
    if form is Format.CSV:
        _write_csv(result.columns, out)
    elif form is Format.JSON:
        _write_json(result, _working_json(result, position) if position else {}, out)
    else:
        parts = _explanation(result, position) if position else _overview(result, top)
        display.show(display.console_on(out), display.basis(result.terms), *parts)


def _parts(positions: Positions) -> Iterator[Positions]:
    return (
        positions.take(np.arange(at, min(at + AT_ONCE, len(positions)))) for at in range(0, len(positions), AT_ONCE)
    )


def _write_csv(positions: Positions, out: IO[str]) -> None:
    write_csv(HEADINGS, (), out)
    for columns in map(_columns, _parts(positions)):
        cells = (columns[name] if name in FIGURES else csv_cells(columns[name]) for name in HEADINGS)
        out.write("\r\n".join(map(",".join, zip(*cells, strict=True))) + "\r\n")


def _write_json(result: Assessment, working: Json, out: IO[str]) -> None:
    if len(result.columns) <= AT_ONCE:
        display.print_json(assessment_json(result) | working, out)
        return
    rest = json.dumps(assessment_json(result, with_positions=False, with_portfolio=False) | working, ensure_ascii=False)
    portfolio = (result.portfolio[at : at + AT_ONCE] for at in range(0, len(result.portfolio), AT_ONCE))
    lists = {
        "positions": map(positions_text, _parts(result.columns)),
        "portfolio": (json.dumps([*map(portfolio_json, part)], ensure_ascii=False)[1:-1] for part in portfolio),
    }
    for name, texts in lists.items():
        start, opening, rest = rest.partition(f'"{name}": [')
        out.write(start + opening)
        for number, text in enumerate(texts):
            out.writelines([", " * bool(number), text])
    out.write(rest + "\n")


def _position_of(text: str, result: Assessment) -> Position:
    parties = result.ledger.parties
    party = find_party(text, parties.records.values())
    wanted = [("party", parties.id_of(party))] if party else []
    for key in [("party", text), ("group", text), *wanted]:
        if found := _named(result.columns, key[0], {key[1]}):
            return found[0]
    hint = "" if party else similar(text, parties.records.values())
    raise BadInput(f"--explain: there is no exposure to a party or group '{text}'.{hint}")


def _named(positions: Positions, scope: str, ids: set[str]) -> Positions:
    rows = enumerate(zip(positions.exposures.scopes, positions.exposures.ids, strict=True))
    return positions.take(np.array([row for row, each in rows if each[1] in ids and each[0] == scope], np.intp))


def _columns(positions: Positions) -> dict[str, Sequence[Any]]:
    """Each of HEADINGS, as text."""
    columns, (_, exposures, limits) = position_columns(positions), positions.tightest
    # Hundredths of a percent, rounded half to even.
    scaled, divisors = times(exposures, 100_00), np.maximum(limits, 1)
    down = scaled // divisors
    shares = np.minimum(down + (2 * (scaled % divisors) + down % 2 > divisors), int(OFF_THE_SCALE) * 100_00)
    return columns | {
        "limit": texts_of(limits),
        "percent_used": np.where(limits == 0, "", np.array(texts_of(shares), object)).tolist(),
        "members": list(map("; ".join, columns["members"])),
    }


def _rows(positions: Positions) -> Rows:
    for columns in map(_columns, _parts(positions)):
        columns |= {name: [each and Decimal(each) for each in columns[name]] for name in FIGURES}
        yield from zip(*(columns[name] for name in HEADINGS), strict=True)


def _sheets(result: Assessment) -> dict[str, tuple[tuple[str, ...], Rows]]:
    ceilings = (
        (
            p.scope,
            p.id,
            p.name,
            c.source,
            c.measure,
            c.exposure,
            c.limit,
            c.headroom,
            c.addon_headroom,
            c.bounds.citation,
        )
        for p in result.columns
        for c in p.ceilings
    )
    portfolio = (
        (
            each.title,
            each.status,
            each.exposure,
            *((c.limit, c.headroom, c.bounds.citation) if (c := each.ceiling) else ()),
        )
        for each in result.portfolio
    )
    capital = ((s.code, s.label, s.amount, s.rule and s.rule.citation) for s in result.terms.capital.worksheet)
    about = [display.basis(result.terms), "Amounts are in rupees.", *result.warnings]
    ceiling_headings = ("scope", "id", "name", "source", "measure", "exposure", "limit", "headroom", "addon_headroom")
    return {
        "Positions": (HEADINGS, _rows(result.columns)),
        "Ceilings": ((*ceiling_headings, "citation"), ceilings),
        "Portfolio": (("rule", "status", "exposure", "limit", "headroom", "citation"), portfolio),
        "Capital": (("code", "line", "amount", "citation"), capital),
        "Doubts": (
            ("kind", "material", "amount", "headroom_at_stake", "message"),
            ((each.kind, each.material, each.amount, each.at_stake, each.message) for each in result.doubts),
        ),
        "Basis and warnings": (("note",), ([line] for line in about)),
    }


def _facility_sheet(listed: Iterator[Json]) -> dict[str, tuple[tuple[str, ...], Rows]]:
    words, amounts = (
        ("id", "counterparty_id", "class", "days_overdue", "npa_since"),
        ("provision_required", "provision_held", "weighted"),
    )
    rows = ((*(each[n] for n in words), *(each[n] and Decimal(each[n]) for n in amounts)) for each in listed)
    return {"Facilities": ((*words, *amounts), rows)}


def _prudential(result: Assessment, scale: display.Scale) -> Iterator[str]:
    if quality := asset_quality(result.totals):
        share = "" if quality.net_npa_percent is None else f" ({quality.net_npa_percent}% of net advances)"
        yield (
            f"Asset quality, in {scale.name}: gross NPAs {scale(quality.gross_npa)}, net NPAs {scale(quality.net_npa)}"
            f"{share}, shortfall in provisions {scale(quality.shortfall)}."
        )
    if risk := market_risk(result.terms):
        by_var = "" if risk.var is None else f", and that by value at risk {scale(risk.var)}"
        yield f"Market risk, in {scale.name}: the standardised charge is {scale(risk.standardised)}{by_var}."
    if (capital := adequacy(result.totals, result.terms)) and capital.total_rwa and capital.crar is not None:
        how = "worked out from the book" if capital.basis == "worked" else "as stated"
        yield f"CRAR is {capital.crar}%, on risk-weighted assets of {scale(capital.total_rwa)} ({scale.name}), {how}."
    if names := [each.name for each in not_monitored(result.totals, result.terms)]:
        yield f"Not monitored, for want of inputs: {', '.join(names)}."


def _summary(result: Assessment) -> Text:
    statuses = [STATUS_OF_RANK[rank] for rank in result.columns.ranks.tolist()]
    statuses += (each.status for each in result.portfolio)
    words = {"breach": "in breach", "over_policy": "over Board policy", "near": "near a limit"}
    counts = ", ".join(f"{statuses.count(word):,} {text}" for word, text in words.items() if word in statuses)
    worst = next((word for word in words if word in statuses), "within")
    lead = "Within every limit" if worst in ("near", "within") else "Not within limits"
    if lead == "Within every limit" and (doubted := caveat("Within limits", result.doubts)):
        as_it_stands = f" As the book stands: {counts}." * bool(counts)
        return Text(f"{doubted.headline}. {doubted.detail}{as_it_stands}", display.COLOURS["needs_board"])
    return Text(
        f"{lead}{', with' if worst == 'near' else ':'} {counts}." if counts else f"{lead}.", display.COLOURS[worst]
    )


def _overview(result: Assessment, top: int) -> Iterator[str | Text | Table]:
    scale = display.Scale(result.terms.capital.base)
    yield _summary(result)
    yield from display.doubts(result.doubts, scale)
    exposures = result.columns.exposures
    is_flagged = result.columns.ranks != STATUS_OF_RANK.index("within")
    for scope, plural, wanted in (
        ("party", "Parties", exposures.are_parties),
        ("group", "Groups", ~exposures.are_parties),
    ):
        positions = np.flatnonzero(wanted)
        shown = result.columns.take(positions[: np.count_nonzero(is_flagged & wanted) + top] if top else positions)
        if shown:
            yield _positions_table(f"{plural}: {len(positions):,}, in {scale.name}", scope, shown, scale)
        if len(shown) < len(positions):
            yield f"{len(positions) - len(shown):,} more are within their limits. --top 0 lists them all."
    if result.portfolio:
        rows = (
            (display.status(each.status), each.title, scale.counted(each.exposure, each.is_minimum))
            + ((scale.room(each.ceiling.limit), scale.room(each.ceiling.headroom)) if each.ceiling else ("", ""))
            for each in (headline(result.portfolio) if top else result.portfolio)
        )
        yield display.table(
            f"Portfolio, in {scale.name}", "Status", "Limit on", "Exposure:", "Limit:", "Headroom:", rows=rows
        )
        if top and (more := len(result.portfolio) - len(headline(result.portfolio))):
            yield f"{more:,} more are within these limits. --top 0 lists them all."
    yield from _prudential(result, scale)
    in_all = to_rupees(total(exposures.sums["exposure"][exposures.are_parties]))
    yield (
        f"Exposure in all: {scale(in_all)} ({scale.name}), from {len(result.ledger.book.facilities):,} facilities. "
        "Headroom takes no account of holds or groups: `headroom check` says what can be sanctioned."
    )


def _used(share: Decimal) -> str:
    return "all" if share >= OFF_THE_SCALE else f"{grouped(share * 100, 1)}%"


def _which(position: Position) -> str:
    """Says so where the tightest ceiling is not the rulebook's on the total."""
    ceiling = position.tightest
    words = ["Board policy"] * (ceiling.source == "policy") + [ceiling.measure] * (ceiling.measure != "total")
    words += ["for information"] * (not ceiling.bounds.binding)
    return f" [{', '.join(words)}]" if words else ""


def _positions_table(title: str, scope: str, positions: Sequence[Position], scale: display.Scale) -> Table:
    positions = list(positions)
    names = {"rule_headroom": "RBI headroom:", "policy_headroom": "Board headroom:", "addon_headroom": "With add-on:"}
    rooms = [name for name in names if any(getattr(each, name) is not None for each in positions)]
    rows: Iterator[tuple[str | Text, ...]] = (
        (
            display.status(each.status),
            display.named(each.id, each.name) + _which(each),
            *(scale(each.tightest.exposure), scale(each.tightest.limit), _used(each.utilisation)),
            *("" if (room := getattr(each, name)) is None else scale.room(room) for name in rooms),
        )
        for each in positions
    )
    headings = ("Status", scope.title(), "Exposure:", "Limit:", "Used:", *(names[name] for name in rooms))
    return display.table(title, *headings, rows=rows)


def _explanation(result: Assessment, position: Position) -> Iterator[str | Text | Table]:
    scale = display.Scale(result.terms.capital.base)
    yield _positions_table(f"In {scale.name}", position.scope, [position], scale)
    if position.scope == "group":
        members = _named(result.columns, "party", set(position.members))
        yield _positions_table("Its members", "party", members, scale)
    else:
        for claim in result.ledger.claims_on(position.id, explain=True):
            title = f"{FACILITY_TYPES.get(claim.type, claim.type.title())} {claim.reference}"
            yield display.working(title, claim.working)
        for each in result.facilities(result.ledger.rows_of(position.id), explain=True):
            if each.party_id == position.id and (steps := (*each.class_working, *each.weight_working)):
                yield display.working(f"{each.facility.facility_id}: class, provision and risk weight", steps)
    for ceiling in position.ceilings:
        source = "Board policy" if ceiling.source == "policy" else "Rulebook ceiling"
        yield display.working(f"{source}: {MEASURES[ceiling.measure].lower()}", ceiling.working)
    yield display.working("Capital", result.terms.capital.worksheet)


def _working_json(result: Assessment, position: Position) -> dict[str, object]:
    parties = position.members if position.scope == "group" else (position.id,)
    claims = [claim_json(claim) for party in parties for claim in result.ledger.claims_on(party, explain=True)]
    ceilings = [[step_json(step) for step in ceiling.working] for ceiling in position.ceilings]
    capital = [step_json(step) for step in result.terms.capital.worksheet]
    return {
        "working": {
            "scope": position.scope,
            "id": position.id,
            "claims": claims,
            "ceilings": ceilings,
            "capital": capital,
        }
    }
