"""The proposal that the options of `headroom check` describe."""

from dataclasses import fields, replace
from typing import Any

from cli.options import parsed
from cli.proposal_options import Details, PartyOptions, ProposalOptions
from cli.reading import find_party, similar
from config.errors import BadInput
from imports.reader import Options, Reading
from imports.reader.parsing.values import text_reader, tidy
from imports.reader.schema import COUNTERPARTIES, DERIVATIVES, FACILITIES, REPOS, Column
from norms.book.rows import Counterparty, Derivative, Facility, Membership, Repo
from norms.book.tags import PREFIX, squashed, tag_called, tags_text
from norms.checks.proposals import NOT_SENSITIVE, Item, Proposal, in_rupees
from norms.identity.directory import Directory
from norms.validation import row_faults
from notation.amounts import parse_amount, parse_number
from notation.dates import parse_date
from notation.names import plain


def _tags(given: list[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for each in given or ():
        name, _, value = each.partition("=")
        if not (column := tag_called(name)) or not value.strip():
            raise BadInput(f"--tag '{each}': write it as NAME=VALUE, such as state=Kerala.")
        if squashed(name := column.removeprefix(PREFIX)) in map(squashed, found):
            raise BadInput(f"--tag is given twice for {name}.")
        found[name] = tidy(value)
    return {"tags": tags_text(found)}


class Proposer:
    def __init__(self, reading: Reading, options: Options) -> None:
        self.reading, self.layout = reading, options.layout
        self.newcomers: list[Counterparty] = []
        self.warnings: list[str] = []

    def propose(self, asked: ProposalOptions, about: PartyOptions, details: Details) -> Proposal:
        party = self._borrower(asked, about)
        joins = tuple(Membership(self._group(group), party) for group in asked.group or ())
        for faults in (*map(row_faults, joins), *map(row_faults, self.newcomers)):
            for column, message in faults:
                raise BadInput(f"The new borrower's {column} {message}.")
        not_sensitive = plain(details.sensitive or "") == NOT_SENSITIVE
        row = self._row(asked, party, replace(details, sensitive=None) if not_sensitive else details)
        item = Item(row, asked.replaces, not_sensitive=not_sensitive, board_resolution=asked.board_resolution.strip())
        return Proposal((item,), tuple(self.newcomers), joins)

    def _value(self, option_name: str, column: Column, text: str) -> Any:
        def read(text: str) -> object:
            if column.kind == "amount":
                return parse_amount(text, self.layout.unit or "rupee")
            if column.kind == "date":
                return parse_date(text, self.layout.dates or "dmy")
            if column.kind == "count" and not text.isdecimal():
                raise ValueError("A whole number is needed.")
            if column.kind in ("count", "number"):
                return int(text) if column.kind == "count" else parse_number(text)
            try:
                return text_reader(column, self.layout.meanings.get(column.name, {}))(tidy(text)) or ""
            except ValueError as error:
                raise ValueError(str(error).partition(" Say what")[0]) from None

        return parsed(option_name, text, read)

    def _borrower(self, asked: ProposalOptions, about: PartyOptions) -> str:
        given = {f.name: getattr(about, f.name) for f in fields(about) if getattr(about, f.name)}
        facts = {name: self._value(name, COUNTERPARTIES.columns[name], text) for name, text in given.items()}
        name, parties = tidy(asked.counterparty), self.reading.book.counterparties
        if (found := find_party(name, parties)) and (asked.new or facts):
            advice = "Leave out the options for a new borrower." + " Change its details in the book instead." * bool(
                facts
            )
            raise BadInput(f"'{name}' is in the book already, as {found}. {advice}")
        if not asked.new:
            return self._party("--counterparty", name, **facts)
        self.newcomers.append(Counterparty(name, name, **facts))
        return name

    def _party(self, option_name: str, text: str, **facts: str) -> str:
        parties = [*self.reading.book.counterparties, *self.newcomers]
        if found := find_party(text, parties):
            return found
        if "counterparties" in self.reading.columns:
            how = " If it is a new borrower, add --new." * (option_name == "--counterparty")
            raise BadInput(f"{option_name}: the counterparties table has no '{text}'.{similar(text, parties)}{how}")
        self.warnings.append(f"The book has no '{text}', so it is checked as a new party.{similar(text, parties)}")
        self.newcomers.append(Counterparty(text, text, **facts))
        return text

    def _group(self, text: str) -> str:
        groups = {membership.group for membership in self.reading.book.memberships}
        if (same := Directory(groups=sorted(groups)).group(text)) not in groups:
            there = f" Its declared groups include {', '.join(sorted(groups)[:10])}." if groups else ""
            raise BadInput(f"--group: the book declares no group '{text}'.{there}")
        return same

    def _row(self, asked: ProposalOptions, party: str, details: Details) -> Facility | Derivative | Repo:
        table = {"derivative": DERIVATIVES, "repo": REPOS}.get(plain(asked.type), FACILITIES)
        values: dict[str, Any] = {"counterparty_id": party}
        values[table.amount] = self._value("amount", table.columns[table.amount], asked.amount)
        for name, text in ((f.name, getattr(details, f.name)) for f in fields(details)):
            column = table.columns.get("kind" if name == "contract" else name)
            if text and column is None:
                raise BadInput(f"--{name.replace('_', '-')} does not apply to --type {asked.type}.")
            if text and column:
                values[column.name] = text if text is True else self._value(name, column, text)
        values = in_rupees(values, table is FACILITIES)
        if table is FACILITIES:
            return self._facility(self._value("type", table.columns["type"], asked.type), values | _tags(asked.tag))
        if asked.tag:
            raise BadInput(f"--tag does not apply to --type {asked.type}.")
        values = {"trade_id": "proposed"} | ({"mtm": parse_amount("0")} if table is DERIVATIVES else {}) | values
        if missing := [name for name, column in table.columns.items() if column.required and name not in values]:
            names = ("--contract" if name == "kind" else f"--{name.replace('_', '-')}" for name in missing)
            raise BadInput(f"--type {asked.type} needs {', '.join(names)}.")
        return Derivative(**values) if table is DERIVATIVES else Repo(**values)

    def _facility(self, type_: str, values: dict[str, Any]) -> Facility:
        if "cover_provider" in values:
            state = {"kind": "state_government"} if values.get("cover") == "state_guarantee" else {}
            values["cover_provider"] = self._party("--cover-provider", values["cover_provider"], **state)
        if "debtor_id" in values:
            if type_ != "factoring":
                raise BadInput("--debtor applies only to --type factoring.")
            values |= {"debtor_id": self._party("--debtor", values["debtor_id"]), "recourse": False}
        return Facility(type=type_, **values)
