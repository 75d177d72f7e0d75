"""The options of `headroom check`."""

from dataclasses import dataclass
from typing import Annotated

from cli.options import option

_WHAT, _NEW, _TRADE = "The proposal", "A new borrower", "A derivative or a repo"
_WEIGHT = "Risk weight and prohibitions"
Given = str | None


@dataclass(frozen=True, kw_only=True)
class ProposalOptions:
    counterparty: Annotated[str, option(_WHAT, "The borrower's id or name.", "ID")] = ""
    amount: Annotated[str, option(_WHAT, "The whole amount; a derivative's notional; a repo's cash.", "AMOUNT")] = ""
    type: Annotated[str, option(_WHAT, "A facility type, derivative or repo. Default term_loan.", "TYPE")] = "term_loan"
    replaces: Annotated[str, option(_WHAT, "The facility that it renews, enhances or takes over.", "FACILITY")] = ""
    tag: Annotated[list[str] | None, option(_WHAT, "A column of your own. May be repeated.", "NAME=VALUE")] = None
    board_resolution: Annotated[
        str, option(_WHAT, "The Board's sanction of a loan to a related party.", "REFERENCE")
    ] = ""
    new: Annotated[bool, option(_NEW, "The counterparty is not in the book yet.", None, "--new")] = False
    group: Annotated[list[str] | None, option(_NEW, "A group that it would join. May be repeated.", "ID")] = None


@dataclass(frozen=True)
class PartyOptions:
    kind: Annotated[Given, option(_NEW, "Default company.", "KIND", "--party-kind")] = None
    relation: Annotated[Given, option(_NEW, "Its relation to the lender.", "RELATION")] = None
    related_party: Annotated[Given, option(_NEW, "Default by its relation.", "yes|no")] = None
    pan: Annotated[Given, option(_NEW, "A PAN already in the book makes it that party.", "PAN")] = None
    public_sector: Annotated[Given, option(_NEW, "Whether it is a public sector bank.", "yes|no")] = None


@dataclass(frozen=True)
class Details:
    """Each is named after its column in the facilities, derivatives or repos."""

    infrastructure: Annotated[bool, option(_WHAT, "It finances infrastructure.", None, "--infrastructure")] = False
    infra_sector: Annotated[Given, option(_WHAT, "Its infrastructure sub-sector.", "NAME")] = None
    sector: Annotated[Given, option(_WHAT, "Needed where the Board limits sectors.", "NAME")] = None
    sub_sector: Annotated[Given, option(_WHAT, "Its sub-sector.", "NAME")] = None
    sensitive: Annotated[Given, option(_WHAT, "Its sensitive class, or none.", "CLASS")] = None
    rating: Annotated[Given, option(_WHAT, "Such as 'CRISIL AAA'.", "RATING")] = None
    asset_class: Annotated[Given, option(_WHAT, "Such as Standard.", "CLASS")] = None
    currency: Annotated[Given, option(_WHAT, "Of the proposal's amounts. Default INR.", "CODE")] = None
    fx_rate: Annotated[Given, option(_WHAT, "Rupees for one unit of the currency.", "N")] = None
    cash_margin: Annotated[Given, option(_WHAT, "Cash held with a right of set-off.", "AMOUNT")] = None
    cover: Annotated[Given, option(_WHAT, "A guarantee, swap or permission.", "KIND")] = None
    cover_amount: Annotated[Given, option(_WHAT, "Default all of it.", "AMOUNT")] = None
    cover_provider: Annotated[Given, option(_WHAT, "The state, scheme or protection seller.", "ID")] = None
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
    loan_category: Annotated[Given, option(_WEIGHT, "Such as consumer, credit_card or staff.", "CATEGORY")] = None
    project_repaid_percent: Annotated[Given, option(_WEIGHT, "Of a high-quality project's debt.", "N")] = None
    risk_weight: Annotated[Given, option(_WEIGHT, "In place of the rulebook's.", "PERCENT")] = None
    issue_date: Annotated[Given, option(_WEIGHT, "When the security was issued.", "DATE")] = None
    short_ncd: Annotated[bool, option(_WEIGHT, "It is a permitted short-term NCD.", None, "--short-ncd")] = False
    insurance_stake: Annotated[Given, option(_WEIGHT, "In an insurer.", "joint_venture|investment")] = None
    group_stake_percent: Annotated[Given, option(_WEIGHT, "The rest of the group's stake in that insurer.", "N")] = None
    against_own_shares: Annotated[
        bool, option(_WEIGHT, "It is lent against the lender's own shares.", None, "--against-own-shares")
    ] = False
    overdue_since: Annotated[Given, option(_WEIGHT, "For a loan taken over: its oldest unpaid date.", "DATE")] = None
    contract: Annotated[Given, option(_TRADE, "interest_rate, fx or floating_floating.", "KIND")] = None
    mtm: Annotated[Given, option(_TRADE, "Its market value. Default 0.", "AMOUNT")] = None
    next_reset: Annotated[Given, option(_TRADE, "When its value is next reset.", "DATE")] = None
    leverage: Annotated[Given, option(_TRADE, "Default 1.", "N")] = None
    exchanges: Annotated[Given, option(_TRADE, "Exchanges of principal. Default 1.", "N")] = None
    sold_option: Annotated[bool, option(_TRADE, "An option sold.", None, "--sold-option")] = False
    collateral: Annotated[Given, option(_TRADE, "Held, after haircuts.", "AMOUNT")] = None
    collateral_kind: Annotated[Given, option(_TRADE, "Only a dealer nets securities.", "cash|securities")] = None
    netting_set: Annotated[Given, option(_TRADE, "The netting set that it joins.", "ID")] = None
    side: Annotated[Given, option(_TRADE, "Whether the repo's cash is lent or borrowed.", "lend|borrow")] = None
    security_id: Annotated[Given, option(_TRADE, "The repo's security.", "ID")] = None
    security_value: Annotated[Given, option(_TRADE, "Its market value.", "AMOUNT")] = None
    security_class: Annotated[Given, option(_TRADE, "Its class for the haircut.", "CLASS")] = None
    security_maturity: Annotated[Given, option(_TRADE, "When it matures.", "DATE")] = None
    remargin_days: Annotated[Given, option(_TRADE, "Days between margin calls. Default 1.", "N")] = None
