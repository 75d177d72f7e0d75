"""The options of `headroom check`, and the proposal that they describe."""

from dataclasses import dataclass, fields, replace
from typing import Annotated, Any

from cli.options import option, parsed
from cli.reading import find_party, similar
from config.errors import BadInput
from imports.reader import Options, Reading
from imports.reader.parsing.values import text_reader, tidy
from imports.reader.schema import COUNTERPARTIES, DERIVATIVES, FACILITIES, REPOS, Column
from norms.book.rows import Counterparty, Derivative, Facility, Membership, Repo
from norms.checks.proposals import NOT_SENSITIVE, Item, Proposal
from norms.identity.directory import Directory
from norms.validation import row_faults
from notation.amounts import parse_amount, parse_number
from notation.dates import parse_date
from notation.names import plain

_WHAT, _NEW, _TRADE = "The proposal", "A new borrower", "A derivative or a repo"
Given = str | None


@dataclass(frozen=True, kw_only=True)
class ProposalOptions:
    counterparty: Annotated[str, option(_WHAT, "The borrower's id or name.", "ID")]
    amount: Annotated[str, option(_WHAT, "The whole amount; a derivative's notional; a repo's cash.", "AMOUNT")]
    type: Annotated[str, option(_WHAT, "A facility type, derivative or repo. Default term_loan.", "TYPE")] = "term_loan"
    replaces: Annotated[str, option(_WHAT, "The facility that it renews, enhances or takes over.", "FACILITY")] = ""
    new: Annotated[bool, option(_NEW, "The counterparty is not in the book yet.", None, "--new")] = False
    group: Annotated[list[str] | None, option(_NEW, "A group that it would join. May be repeated.", "ID")] = None


@dataclass(frozen=True)
class PartyOptions:
    kind: Annotated[Given, option(_NEW, "Default company.", "KIND", "--party-kind")] = None
    relation: Annotated[Given, option(_NEW, "Its relation to the lender.", "RELATION")] = None
    pan: Annotated[Given, option(_NEW, "A PAN already in the book makes it that party.", "PAN")] = None


@dataclass(frozen=True)
class Details:
    """Each is named after its column in the facilities, derivatives or repos."""

    infrastructure: Annotated[bool, option(_WHAT, "It finances infrastructure.", None, "--infrastructure")] = False
    infra_sector: Annotated[Given, option(_WHAT, "Its infrastructure sub-sector.", "NAME")] = None
    sector: Annotated[Given, option(_WHAT, "Needed where the Board limits sectors.", "NAME")] = None
    sub_sector: Annotated[Given, option(_WHAT, "Its sub-sector.", "NAME")] = None
    sensitive: Annotated[Given, option(_WHAT, "Its sensitive class, or none.", "CLASS")] = None
    rating: Annotated[Given, option(_WHAT, "Such as 'CRISIL AAA'.", "RATING")] = None
    cash_margin: Annotated[Given, option(_WHAT, "Cash held with a right of set-off.", "AMOUNT")] = None
    cover: Annotated[Given, option(_WHAT, "A guarantee, swap or permission.", "KIND")] = None
    cover_amount: Annotated[Given, option(_WHAT, "Default all of it.", "AMOUNT")] = None
    cover_provider: Annotated[Given, option(_WHAT, "The state or protection seller.", "ID")] = None
    cover_until: Annotated[Given, option(_WHAT, "The first day without the cover.", "DATE")] = None
    debtor_id: Annotated[Given, option(_WHAT, "For factoring without recourse: who owes.", "ID", "--debtor")] = None
    secondary_market: Annotated[bool, option(_WHAT, "Bought second-hand.", None, "--secondary-market")] = False
    unlisted: Annotated[bool, option(_WHAT, "The security is unlisted.", None, "--unlisted")] = False
    capital_instrument: Annotated[bool, option(_WHAT, "It is its issuer's capital.", None, "--capital-instrument")] = (
        False
    )
    stake_percent: Annotated[Given, option(_WHAT, "The stake that it leads to.", "N", "--stake", "--stake-percent")] = (
        None
    )
    maturity: Annotated[Given, option(_WHAT, "When it matures.", "DATE")] = None
    contract: Annotated[Given, option(_TRADE, "interest_rate, fx or floating_floating.", "KIND")] = None
    mtm: Annotated[Given, option(_TRADE, "Its market value. Default 0.", "AMOUNT")] = None
    next_reset: Annotated[Given, option(_TRADE, "When its value is next reset.", "DATE")] = None
    leverage: Annotated[Given, option(_TRADE, "Default 1.", "N")] = None
    exchanges: Annotated[Given, option(_TRADE, "Exchanges of principal. Default 1.", "N")] = None
    sold_option: Annotated[bool, option(_TRADE, "An option sold.", None, "--sold-option")] = False
    collateral: Annotated[Given, option(_TRADE, "Held, after haircuts.", "AMOUNT")] = None
    netting_set: Annotated[Given, option(_TRADE, "The netting set that it joins.", "ID")] = None
    side: Annotated[Given, option(_TRADE, "Whether the repo's cash is lent or borrowed.", "lend|borrow")] = None
    security_id: Annotated[Given, option(_TRADE, "The repo's security.", "ID")] = None
    security_value: Annotated[Given, option(_TRADE, "Its market value.", "AMOUNT")] = None
    security_class: Annotated[Given, option(_TRADE, "Its class for the haircut.", "CLASS")] = None
    security_maturity: Annotated[Given, option(_TRADE, "When it matures.", "DATE")] = None
    remargin_days: Annotated[Given, option(_TRADE, "Days between margin calls. Default 1.", "N")] = None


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
        return Proposal((Item(row, asked.replaces, not_sensitive=not_sensitive),), tuple(self.newcomers), joins)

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
            raise BadInput(f"'{name}' is in the book already, as {found}. Leave out the options for a new borrower.")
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
        if table is FACILITIES:
            return self._facility(self._value("type", table.columns["type"], asked.type), values)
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
