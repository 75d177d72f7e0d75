"""The tables that a user can bring, their columns, and the other headings that those go by."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from imports.reader import accepted_headings as accepted
from norms.book import rows as book
from norms.book import vocabulary
from norms.book.tags import PREFIX

Kind = Literal["id", "text", "code", "currency", "amount", "number", "count", "date", "flag", "choice"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    note: str
    aliases: str = ""
    required: bool = False
    choices: Mapping[str, str] = field(default_factory=dict)
    spellings: Mapping[str, str] = field(default_factory=dict)
    # Lenders' files use its other headings for other things too, so those are read only where every value can be.
    is_tentative: bool = False

    @property
    def attribute(self) -> str:
        return "start" if self.name == "from" else self.name

    @property
    def words(self) -> Mapping[str, str]:
        """The values that it may hold, with their labels, where there is a fixed list."""
        return {"yes": "Yes", "no": "No"} if self.kind == "flag" else self.choices


@dataclass(frozen=True)
class Table:
    name: str
    columns: Mapping[str, Column]
    defaults: Mapping[str, Any]
    # The column that the table's total rows add up.
    amount: str = ""
    # The column that tells one row from another.
    key: str = ""

    def with_columns(self, *more: Column) -> "Table":
        return replace(self, columns={**self.columns, **{each.name: each for each in more}}) if more else self

    def with_tags(self, names: Iterable[str]) -> "Table":
        """This table with a column for each of these names that is a tag's. It is read as an id, so 101.0 is 101."""
        note = "A column of your own, which a Board limit can name. Add as many as you like, each headed tag.NAME."
        return self.with_columns(*(Column(name, "id", note) for name in names if name.startswith(PREFIX)))


def _table(name: str, defaults: Mapping[str, Any], *columns: Column, amount: str = "", key: str = "") -> Table:
    return Table(name, {column.name: column for column in columns}, defaults, amount, key)


def _choice(name: str, choices: Mapping[str, str], note: str, aliases: str = "", required: bool = False) -> Column:
    others = {code: words for code, words in accepted.VALUES.get(name, {}).items() if code in choices}
    return Column(name, "choice", note, aliases, required, choices, others)


_PARTY = Column("counterparty_id", "id", "Your id for the counterparty.", accepted.PARTY_ID, required=True)
_GROUP = Column("group", "text", "Puts the counterparty in the group with this id.", accepted.GROUP)
_FROM = Column(
    "from", "date", "The first day on which it holds.", "start|start date|from date|effective from|valid from"
)
_UNTIL = Column("until", "date", "The first day on which it no longer holds.", "until date|end|end date|expiry")
_REASON = Column("reason", "text", "Why, or the resolution or letter that says so.", "remarks|basis|resolution")
_CURRENCY = Column("currency", "currency", "Of every amount on the row. Blank is INR.", "ccy|currency code|curr")
_RATE = Column("fx_rate", "number", "Rupees for one unit of the currency.", "exchange rate|conversion rate|forex rate")
_HOLD = Column("hold_reference", "id", "The reference of the hold that this takes the place of.", "hold ref|hold id")
_TRADE = Column("trade_id", "id", "Your id for the trade.", "deal id|deal no|trade no|trade ref|deal ref", True)
_NETTING = Column("netting_set", "id", "An enforceable netting agreement.", "netting agreement|netting set id")

_PRUDENTIAL = (
    Column("overdue_since", "date", "The oldest due date that is unpaid.", accepted.OVERDUE_SINCE),
    Column("days_past_due", "count", "Days overdue on the book's date, in place of overdue_since.", accepted.DPD),
    Column("npa_since", "date", "When it became non-performing.", "npa date|date of npa|npa classification date"),
    Column("restructured_on", "date", vocabulary.RESTRUCTURED, "restructuring date|date of restructuring"),
    Column("security_value", "amount", "What its security would realise.", accepted.SECURITY_VALUE),
    _choice("loan_category", vocabulary.LOAN_CATEGORIES, "For its provision and risk weight. Blank goes by sensitive."),
    _choice("project_phase", vocabulary.PROJECT_PHASES, vocabulary.PROJECT_PHASE),
    Column("project_repaid_percent", "number", vocabulary.PROJECT_REPAID),
    Column("operating_lease", "flag", "Whether a lease is an operating one."),
    Column("asset_cost", "amount", "The original cost of a leased or hired asset."),
    Column("asset_date", "date", "When that asset was acquired."),
    Column("risk_weight", "number", vocabulary.OWN_WEIGHT, "risk weight percent"),
    Column("issue_date", "date", "When the security was issued.", "date of issue|allotment date"),
    Column("short_ncd", "flag", "Whether it is a short-term NCD that RBI's directions allow."),
    _choice("insurance_stake", vocabulary.INSURANCE_STAKES, vocabulary.INSURANCE_STAKE),
    Column("group_stake_percent", "number", "The share of that insurer which the rest of the lender's group holds."),
    Column("against_own_shares", "flag", "Whether it is lent against the lender's own shares."),
)

FACILITIES = _table(
    "facilities",
    {**book.Facility._field_defaults, "fx_rate": None},
    Column("facility_id", "id", "Your id for the facility. Needed to store a book.", accepted.FACILITY_ID),
    Column("counterparty_id", "id", "Your id for the borrower. Give this, or the name.", accepted.PARTY_ID),
    Column("counterparty_name", "text", "The borrower's name. Give this, or the id.", accepted.PARTY_NAME),
    _choice("type", vocabulary.FACILITY_TYPES, "What kind of facility it is.", accepted.TYPE, required=True),
    Column("outstanding", "amount", "The drawn balance.", accepted.OUTSTANDING, required=True),
    Column("sanctioned", "amount", "The sanctioned limit.", accepted.SANCTIONED),
    Column("disbursed", "amount", "All that has been disbursed so far.", accepted.DISBURSED),
    Column("undrawn", "amount", "Committed and not drawn. Blank: worked out from the limit.", accepted.UNDRAWN),
    _choice("commitment", vocabulary.COMMITMENTS, "The commitment's original maturity.", "commitment type"),
    Column(
        "provision", "amount", "For bad and doubtful debts or depreciation only.", "specific provision|npa provision"
    ),
    _choice("status", vocabulary.FACILITY_STATUSES, "Blank is open.", "account status|loan status|facility status"),
    _CURRENCY,
    _RATE,
    Column("infrastructure", "flag", "Whether it finances infrastructure.", "infra|infra flag|is infra|infra loan"),
    Column("infra_sector", "text", "A sub-sector on the rulebook's list.", "infrastructure sector|infra sub sector"),
    Column("sector", "text", "Your own sector, as the Board's limits name it.", "industry|industry sector|sector name"),
    Column("sub_sector", "text", "Your own sub-sector.", "sub industry"),
    _choice("sensitive", vocabulary.SENSITIVE_CLASSES, "Its sensitive class.", "sensitive sector|sensitive class"),
    Column("rating", "text", "Such as CRISIL AAA (CE).", "credit rating|external rating|current rating"),
    Column("asset_class", "text", "Standard, sub-standard and so on.", "asset classification|irac|npa status"),
    Column("deducted", "amount", "The part deducted from owned fund.", "deducted from owned fund|deducted from nof"),
    Column("cash_margin", "amount", "Cash held with a right of set-off.", "cash collateral|security deposit|fd margin"),
    _choice("cover", vocabulary.COVERS, "A guarantee, swap or permission that covers it.", "cover type|guarantee type"),
    Column("cover_amount", "amount", "How much is covered. Blank is all of it.", "guaranteed amount|covered amount"),
    Column("cover_provider", "id", "The state, scheme or protection seller.", "cover provider id|protection seller"),
    Column("cover_until", "date", "The first day without the cover.", "cover expiry|guarantee expiry"),
    Column("recourse", "flag", "For factoring. Blank is yes.", "with recourse"),
    Column("debtor_id", "id", "For factoring: who owes the receivable.", "debtor"),
    Column("secondary_market", "flag", "Whether it was bought on the secondary market."),
    Column("unlisted", "flag", "Whether the security is unlisted."),
    Column("capital_instrument", "flag", "Whether it counts as its issuer's capital."),
    Column("stake_percent", "number", "For equity: the share of the investee held.", "stake|holding percent"),
    Column("isin", "code", "The security's ISIN.", "isin code|isin no"),
    Column("maturity", "date", "When it matures.", "maturity date|date of maturity|redemption date"),
    _HOLD,
    _GROUP,
    Column("bought", "amount", "Investments bought in the financial year so far.", "purchases"),
    Column("sold", "amount", "Investments sold in the financial year so far."),
    Column("previous_rating", "text", "The rating at the start of the financial year.", "opening rating"),
    _choice("sensitive_line", vocabulary.SENSITIVE_LINES, "Its line in the notes to accounts.", "disclosure line"),
    Column("sanctioned_on", "date", "The date of its sanction.", accepted.SANCTIONED_ON),
    _choice("sector_head", vocabulary.SECTOR_HEADS, "RBI's head for its sector, in the notes to accounts."),
    *(replace(column, is_tentative=True) for column in _PRUDENTIAL),
    Column("pan", "code", "The borrower's PAN. Ids that share one are one borrower.", accepted.BORROWER_PAN),
    Column("cin", "code", "The borrower's corporate identity number.", "cin no|borrower cin"),
    Column("lei", "code", "The borrower's legal entity identifier.", "lei code|lei no|borrower lei"),
    _choice("kind", vocabulary.PARTY_KINDS, "What kind of borrower it is.", "borrower kind|counterparty kind"),
    _choice("related_party", vocabulary.YES_OR_NO, "Whether the borrower is a related party.", accepted.RELATED),
    amount="outstanding",
    key="facility_id",
)
COUNTERPARTIES = _table(
    "counterparties",
    book.Counterparty._field_defaults,
    Column("counterparty_id", "id", _PARTY.note, f"id|{accepted.PARTY_ID}", required=True),
    Column("name", "text", "Its name.", f"counterparty name|{accepted.PARTY_NAME}"),
    _choice("kind", vocabulary.PARTY_KINDS, "Blank is company, as a government's company is.", accepted.PARTY_KIND),
    _choice("relation", vocabulary.RELATIONS, "Its relation to the lender.", "relationship|relation to lender"),
    _choice(
        "related_party",
        vocabulary.YES_OR_NO,
        "Whether it is a related party. Blank goes by its relation.",
        f"related|{accepted.RELATED}",
    ),
    _GROUP,
    Column("pan", "code", "Ids that share a PAN are one party.", "pan no|pan card|pan card no"),
    Column("cin", "code", "Corporate identity number.", "cin no"),
    Column("lei", "code", "Legal entity identifier.", "lei code|lei no"),
    Column("address", "text", "Its registered address.", "registered address|registered office"),
    replace(_choice("public_sector", vocabulary.YES_OR_NO, "Whether it is a public sector bank."), is_tentative=True),
    key="counterparty_id",
)
MEMBERSHIPS = _table(
    "memberships",
    book.Membership._field_defaults,
    Column("group", "text", "The group's id.", accepted.GROUP, required=True),
    Column("counterparty_id", "id", "The member.", f"member|member id|{accepted.PARTY_ID}", required=True),
    _FROM,
    _UNTIL,
    _REASON,
    Column("counterparty_name", "text", "The member's name.", f"member name|{accepted.PARTY_NAME}"),
)
LINKS = _table(
    "links",
    book.Link._field_defaults,
    Column("from_id", "id", "Who holds, controls or depends.", "holder|holder id|shareholder|parent|parent id", True),
    _choice("kind", vocabulary.LINK_KINDS, "Read left to right.", "type|link|link type|relationship", required=True),
    Column("to_id", "id", "Who is held, controlled or depended on.", "investee|investee id|subsidiary|child id", True),
    Column("percent", "number", "Of the votes: 51 for 51%.", "percentage|holding|shareholding|stake|voting percent"),
    _choice("status", vocabulary.LINK_STATUSES, "Blank is confirmed."),
    _FROM,
    _UNTIL,
    _REASON,
    Column("rbi_reference", "text", "RBI's acceptance that a confirmed link is rebutted.", "rbi ref|rbi letter"),
)
ASSOCIATES = _table(
    "associates",
    book.Associate._field_defaults,
    _PARTY,
    _choice("role", vocabulary.ASSOCIATE_ROLES, "What this person is to the counterparty.", "capacity", required=True),
    Column("name", "text", "The person's name.", "associate|associate name|person", required=True),
    Column("identifier", "code", "A DIN or PAN.", "din|pan|din pan"),
)
CAPITAL = _table(
    "capital",
    {"status": "audited"},
    Column("as_of", "date", "Rows with one date are one snapshot.", "as on|as at|date|balance sheet date", True),
    _choice("item", vocabulary.CAPITAL_ITEMS, "A name or its worksheet code.", "item code|particulars", required=True),
    Column("amount", "amount", "The amount.", "value|balance", required=True),
    _choice("status", vocabulary.CAPITAL_STATUSES, "Blank is audited."),
    Column("usable_from", "date", "When it starts to count. Blank is its own date.", "effective from"),
    Column("maturity", "date", "For subordinated debt.", "maturity date"),
)
LIMITS = _table(
    "limits",
    book.Limit._field_defaults,
    _choice("kind", vocabulary.LIMIT_KINDS, "Whose decision it is.", "type|limit type", required=True),
    _choice("scope", vocabulary.LIMIT_SCOPES, "What it limits.", "level|applies to", required=True),
    Column("target", "id", "The party, group or sector; blank is every one. Or a portfolio limit's name.", "target id"),
    Column("percent", "number", "Of the capital base: 15 for 15%.", "percentage|limit percent"),
    Column("amount", "amount", "A limit in money.", "limit amount"),
    Column("addon_percent", "number", "The further percent for infrastructure.", "addon|infrastructure addon"),
    Column("where", "text", "Which facilities count, such as sector=Power; rating<A.", "conditions"),
    Column("each", "text", "A column each of whose values is limited separately, such as tag.state.", "for each"),
    _choice("of", vocabulary.LIMIT_BASES, "What the percent is of. Blank is the capital base.", "percent of"),
    _FROM,
    _UNTIL,
    _REASON,
)
DERIVATIVES = _table(
    "derivatives",
    book.Derivative._field_defaults,
    _TRADE,
    _PARTY,
    _choice("kind", vocabulary.DERIVATIVE_KINDS, "What kind of contract it is.", "type|product", required=True),
    Column("notional", "amount", "The notional principal.", "notional amount|notional principal", required=True),
    Column("mtm", "amount", "Its market value to the lender.", "mark to market|mtm value|market value", required=True),
    Column("maturity", "date", "When it matures.", "maturity date|end date", required=True),
    Column("next_reset", "date", "When its value is next reset to zero.", "next reset date|reset date"),
    Column("leverage", "number", "Blank is 1."),
    Column("exchanges", "count", "Exchanges of principal still to come. Blank is 1."),
    Column("sold_option", "flag", "An option sold, with its premium received."),
    Column("collateral", "amount", "Held, after haircuts.", "collateral held"),
    _choice("collateral_kind", vocabulary.COLLATERAL_KINDS, "Only a dealer nets securities.", "collateral type"),
    *(_NETTING, _HOLD, _CURRENCY, _RATE, _GROUP),
    amount="notional",
    key="trade_id",
)
REPOS = _table(
    "repos",
    book.Repo._field_defaults,
    _TRADE,
    _PARTY,
    _choice("side", vocabulary.REPO_SIDES, "Whether the cash is lent or borrowed.", "direction", required=True),
    Column("cash", "amount", "The cash leg.", "cash amount|consideration", required=True),
    Column("security_id", "id", "The security.", "isin|security", required=True),
    Column("security_value", "amount", "Its market value.", "market value|collateral value", required=True),
    _choice("security_class", vocabulary.SECURITY_CLASSES, "Its class for the haircut.", required=True),
    Column("security_maturity", "date", "When the security matures.", "security maturity date", required=True),
    Column("maturity", "date", "When the repo ends.", "maturity date|reversal date"),
    Column("remargin_days", "count", "Business days between margin calls. Blank is 1."),
    *(_NETTING, _HOLD, _CURRENCY, _RATE, _GROUP),
    amount="cash",
    key="trade_id",
)
TRADING = _table(
    "trading",
    book.TradingPosition._field_defaults,
    Column("position_id", "id", "Your id for the position, or for one leg of a swap.", accepted.POSITION_ID, True),
    Column("market_value", "amount", "Negative when it is short.", "market value amt|mtm value|fair value", True),
    Column("duration", "number", "Modified duration in years. Needed unless it is flat.", accepted.DURATION),
    Column("isin", "code", "Rows with one ISIN and duration are netted.", "isin code|isin no"),
    Column("flat", "flag", "Whether it is outside the VaR model, and takes the flat charge.", "flat charge"),
    amount="market_value",
    key="position_id",
)
_DAILY_NOTES = {
    "icd_borrowed": ". Each must run for a week or more",
    "rbi_borrowed": ", other than what is in the repos",
    "var": ", at 99% over 15 days",
}
DEALER_DAYS = _table(
    "dealer_days",
    book.DealerDay._field_defaults,
    Column("date", "date", "The day whose closing figures these are.", "as on|as of|day|business date", True),
    *(
        Column(name, "amount", f"{label}{_DAILY_NOTES.get(name, '')}.", f"{label}|{accepted.DAILY.get(name, '')}")
        for name, label in vocabulary.DAILY_FIGURES.items()
    ),
)
# A proposal counts as fully drawn, and has no past.
_ONLY_ONCE_BOOKED = (
    *("facility_id", "outstanding", "sanctioned", "disbursed", "undrawn", "commitment", "provision", "status"),
    *("deducted", "hold_reference", "bought", "sold", "previous_rating", "sensitive_line", "sanctioned_on"),
    "days_past_due",
)
# A credit committee's list. It is no table of a book.
PROPOSALS = _table(
    "proposals",
    FACILITIES.defaults,
    Column("reference", "id", "The application number.", accepted.APPLICATION),
    Column("amount", "amount", "The whole amount proposed.", accepted.PROPOSED, required=True),
    *(replace(each, required=False) for each in FACILITIES.columns.values() if each.name not in _ONLY_ONCE_BOOKED),
    *(COUNTERPARTIES.columns[name] for name in ("relation", "public_sector")),
    Column(
        "replaces", "id", "The loan that it renews or enhances.", "facility replaced|loan replaced|renewal of|renews"
    ),
    Column("board_resolution", "text", "The Board's sanction of lending to a related party."),
    Column("purpose", "text", "Printed in the agenda note.", "remarks|remark|purpose of loan|end use|comments"),
    amount="amount",
)

TABLES = {
    table.name: table
    for table in (
        *(FACILITIES, COUNTERPARTIES, MEMBERSHIPS, LINKS, ASSOCIATES, CAPITAL, LIMITS, DERIVATIVES, REPOS),
        *(TRADING, DEALER_DAYS),
    )
}
EXPOSURE_TABLES = ("facilities", "derivatives", "repos")
