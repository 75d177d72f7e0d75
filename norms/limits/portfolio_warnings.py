"""Warnings that a portfolio limit may not count what it was meant to, or that one which RBI requires is missing."""

from collections.abc import Iterator, Mapping, Sequence

from norms.arithmetic import ZERO
from norms.book.cuts import conditions_of, cut_in_words, label_of
from norms.book.rows import Limit
from norms.book.vocabulary import REQUIRED_LIMITS
from norms.exposure.book_totals import Totals, by_prefix, sector_keys
from norms.exposure.selection import NEEDED_FOR, portfolio_rules
from norms.exposure.totaller import has_key, is_free_text, untestable_key
from norms.limits.ceilings import Terms, UnknownBase
from norms.limits.portfolio import class_named, columns_named
from norms.prudential.prohibitions import prohibitions_unmonitored
from norms.rulebook.citations import citation_in_words
from notation.names import plain
from notation.printing import in_words

_CAN_BE_BLANK = ("asset_class", "years")


def portfolio_warnings(terms: Terms, totals: Totals) -> Iterator[str]:
    sectors = sector_keys(totals)
    by_start = by_prefix(totals)
    yield from _of_rules(terms, totals, by_start)
    yield from _of_sector_rows(terms, totals, sectors)
    for id_, rows in terms.cuts.items():
        yield from _of_cut(id_, rows, totals, by_start, sectors)
    yield from _unknown_bases(terms)
    yield from missing_limits(terms, totals)


def _of_rules(terms: Terms, totals: Totals, by_start: Mapping[str, Totals]) -> Iterator[str]:
    unmonitored = {each.name for each in prohibitions_unmonitored(totals, terms)}
    for name, rule in portfolio_rules(terms.rules, terms.profile).items():
        meaning = rule.value
        is_share = meaning.percent and meaning.amount is None and not meaning.of
        if is_share and (totals.get(f"rule:{name}") or f"party_rule:{name}:" in by_start):
            try:
                terms.base_of(meaning.base)
            except UnknownBase as unknown:
                yield f"{meaning.title}: the limit cannot be calculated, as {unknown.why}."
            else:
                if meaning.base == "capital_funds" and terms.capital.tier2 is None:
                    yield f"{meaning.title}: the capital gives no tier2, so capital funds are Tier 1 alone."
        for columns in dict.fromkeys(NEEDED_FOR.values()) if name not in unmonitored else ():
            if count := int(totals.get(untestable_key(name, columns), 0)):
                lacking = f"{_facilities(count)} no {' or '.join(columns)}"
                yield f"{meaning.title}: {lacking}, so the limit cannot be tested on them."


def _of_sector_rows(terms: Terms, totals: Totals, sectors: set[str]) -> Iterator[str]:
    for target in dict.fromkeys(row.target for row in terms.limits if row.scope == "sector" and row.target):
        name = class_named(target)
        if plain(target) not in sectors and not (
            totals.get(f"sensitive:{name}") or totals.get(f"idle_sensitive:{name}")
        ):
            advice = "" if name else " If it is a sub-sector, set the limit on a part of the book."
            yield f"The Board's limit on the sector {target} matches no open facility.{advice}"


def _of_cut(
    id_: str, rows: Sequence[Limit], totals: Totals, by_start: Mapping[str, Totals], sectors: set[str]
) -> Iterator[str]:
    row, blank = rows[0], totals.get(f"blank:{id_}", ZERO)
    limit = f"The Board's limit '{row.name if row.scope == 'portfolio' else cut_in_words(row)}'"
    if count := int(totals.get(f"count:blank:{id_}", 0)):
        columns = " or ".join(
            label_of(c) if c != "years" else "maturity"
            for c in columns_named(row)
            if is_free_text(c) or c in _CAN_BE_BLANK
        )
        where = "is counted" if count == 1 else "are counted"
        yield f"{limit}: {_facilities(count)} no {columns}, and so {where} in it, for {in_words(blank)}."
    counted = totals.get(f"rule:{id_}", ZERO) + sum(by_start.get(f"rule:{id_}:", {}).values(), ZERO)
    is_unmet = row.scope == "group" and f"group_rule:{id_}:" not in by_start
    if is_unmet or (counted <= blank and not totals.get(f"count:matching:{id_}")):
        yield f"{limit} matches no open facility{', except by a blank' * bool(count)}."
    for column, _, values in (each for each in conditions_of(row.where) if is_free_text(each.column)):
        for value in values:
            if not (plain(value) in sectors if column == "sector" else totals.get(has_key(column, value))):
                yield f"{limit} names the {label_of(column)} '{value}', which no open facility has. Check its spelling."


def _unknown_bases(terms: Terms) -> Iterator[str]:
    for row in (row for row in terms.limits if row.is_cut or row.scope == "sector"):
        try:
            terms.bounds_of_policy(row, ZERO)
        except UnknownBase as unknown:
            name = row.name or row.target or "on each sector"
            yield f"The Board's limit '{name}' cannot be calculated, as {unknown.why}."


def missing_limits(terms: Terms, totals: Totals) -> Iterator[str]:
    """A warning for each limit that RBI requires the Board to set, where the book has such exposure and none is set."""
    for rule in terms.rules.under("required"):
        label, column, value, total = REQUIRED_LIMITS[rule.key.removeprefix("required.")]
        scopes = {"portfolio": "on all of them together", "party": "on each one", "group": "on each group"}
        scopes = scopes if column == "related_party" else {"portfolio": ""}
        missing = [words for scope, words in scopes.items() if not _is_set(terms, scope, column, value)]
        if missing and (amount := totals.get(total)):
            which = f" {', nor '.join(missing)}" if any(missing) else ""
            duty = f"The Board must limit {label} ({citation_in_words(rule.citation)})"
            yield f"{duty}, and no limit is set{which}. The book has {in_words(amount)} of it."


def _is_set(terms: Terms, scope: str, column: str, value: str) -> bool:
    for row in terms.limits:
        if row.scope == "sector" and scope == "portfolio" and value in (class_named(row.target), plain(row.target)):
            return column != "related_party"
        conditions = conditions_of(row.where) if row.is_cut and row.scope == scope else ()
        if any(each[:2] == (column, "=") and value in each.values for each in conditions):
            return True
    return False


def _facilities(count: int) -> str:
    return "1 facility has" if count == 1 else f"{count:,} facilities have"
