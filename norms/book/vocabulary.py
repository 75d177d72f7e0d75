"""The words that a book's columns may hold, each with its label."""

FACILITY_TYPES = {
    "term_loan": "Term loan",
    "bridge_loan": "Bridge loan",
    "working_capital": "Working capital",
    "ipo_funding": "IPO funding",
    "lease": "Lease",
    "factoring": "Factoring",
    "bill": "Bill",
    "deposit": "Deposit",
    "call_money": "Call money",
    "bond": "Bond or debenture",
    "commercial_paper": "Commercial paper",
    "certificate_of_deposit": "Certificate of deposit",
    "preference_advance": "Preference shares as an advance",
    "clearing_trade": "Clearing trade",
    "default_fund": "Default fund",
    "guarantee": "Guarantee",
    "lease_commitment": "Lease commitment",
    "recourse_sale": "Sale with recourse",
    "forward_purchase": "Forward purchase",
    "securities_lent": "Securities lent",
    "takeout_unconditional": "Unconditional take-out",
    "liquidity_facility": "Liquidity facility",
    "credit_enhancement": "Credit enhancement",
    "partial_credit_enhancement": "Partial credit enhancement of a bond",
    "partly_paid_bonds": "Partly paid bonds",
    "underwriting": "Underwriting",
    "takeout_conditional": "Conditional take-out",
    "other_contingent": "Other contingent",
    "equity": "Equity shares",
    "preference": "Preference shares",
    "partly_paid_shares": "Partly paid shares",
    "fund_units": "Fund units",
    "securitised_paper": "Securitised paper",
    "equity_derivative": "Equity derivative",
}

SECURITY_TYPES = frozenset(
    {"bond", "commercial_paper", "certificate_of_deposit", "equity", "preference", "fund_units", "securitised_paper"}
)
# The facility types whose ISIN identifies the borrower as issuer.
SECURITIES = frozenset(
    {"bond", "commercial_paper", "certificate_of_deposit", "partly_paid_bonds", "equity", "preference"}
    | {"preference_advance", "partly_paid_shares", "securitised_paper", "fund_units"}
)

COMMITMENTS = {"over_1y": "Over one year", "up_to_1y": "Up to one year", "cancellable": "Cancellable at any time"}

FACILITY_STATUSES = {"open": "Open", "closed": "Closed"}

COVERS = {
    "central_guarantee": "Government of India guarantee",
    "guarantee_scheme": "Guarantee scheme (CGTMSE, CRGFTLIH, NCGTC)",
    "state_guarantee": "State government guarantee",
    "cds_current": "Credit default swap, current category",
    "cds_permanent": "Credit default swap, permanent category",
    "rbi_permission": "RBI's permission for equity in an insurer",
}
SWAP_COVERS = frozenset({"cds_current", "cds_permanent"})
MOVING_COVERS = SWAP_COVERS | {"state_guarantee"}

SENSITIVE_CLASSES = {
    "capital_market": "Capital market",
    "commercial_real_estate": "Commercial real estate",
    "land_acquisition": "Land acquisition",
    "residential_mortgage": "Residential mortgage",
    "mortgage_backed": "Mortgage-backed securities",
    "housing_finance": "Housing finance",
    "unsecured_consumer": "Unsecured consumer credit",
}
# The lines into which the notes to accounts divide a class.
LINES_OF_CLASS = {
    "mortgage_backed": {
        "mbs_residential": "Mortgage-backed securities: residential",
        "mbs_commercial": "Mortgage-backed securities: commercial real estate",
    },
    "capital_market": {
        "direct_investment": "Direct investment in equity, convertibles and equity funds",
        "individuals": "Advances to individuals for investment in shares",
        "primary_security": "Advances with shares as primary security",
        "collateral_security": "Advances with shares as collateral security",
        "stockbrokers": "Advances and guarantees to stockbrokers and market makers",
        "promoter_contribution": "Loans for a promoter's contribution to new companies",
        "equity_bridge": "Bridge loans against expected equity issues",
        "aif_1": "Alternative Investment Funds, category I",
        "aif_2": "Alternative Investment Funds, category II",
        "aif_3": "Alternative Investment Funds, category III",
        "underwriting": "Underwriting of primary issues",
        "margin_trading": "Finance to stockbrokers for margin trading",
    },
}
SENSITIVE_LINES = {line: label for lines in LINES_OF_CLASS.values() for line, label in lines.items()}
SECTOR_HEADS = {
    "agriculture": "Agriculture and allied activities",
    "industry": "Industry",
    "services": "Services",
    "personal_loans": "Personal loans",
    "others": "Others",
}

# Best first. The last is for a defaulter's securities, which are not advances.
ASSET_CLASSES = {
    "standard": "Standard",
    "sma_0": "SMA-0",
    "sma_1": "SMA-1",
    "sma_2": "SMA-2",
    "substandard": "Sub-standard",
    "doubtful_1": "Doubtful 1",
    "doubtful_2": "Doubtful 2",
    "doubtful_3": "Doubtful 3",
    "loss": "Loss",
    "npi": "Non-performing investment",
}
LOAN_CATEGORIES = {
    "housing": "Individual housing loan",
    "teaser_housing": "Housing loan at a teaser rate",
    "small_enterprise": "Small or micro enterprise",
    "cre_rh": "Commercial real estate: residential housing",
    "cre": "Commercial real estate",
    "consumer": "Consumer credit",
    "credit_card": "Credit card",
    "staff": "Loan to staff",
}
# The category of a facility that gives only its sensitive class.
CATEGORY_OF_CLASS = {"commercial_real_estate": "cre", "land_acquisition": "cre", "unsecured_consumer": "consumer"}
MOST_WEIGHT = 1250
PROJECT_PHASES = {"construction": "Under construction", "operating": "Operating"}
INSURANCE_STAKES = {"joint_venture": "Joint venture", "investment": "Investment"}
# When to fill in each of these columns. Forms and the template of a file say the same.
RESTRUCTURED = (
    "When it was restructured. Leave it blank where RBI lets the loan stay standard. Blank it on upgrade, which needs "
    "a year's good record and, for larger lenders, a tenth repaid."
)
PROJECT_PHASE = "Only for a project that reached financial closure, or was reworked, after 1 October 2025."
PROJECT_REPAID = "Only for a high-quality infrastructure project: the percent of its sanctioned debt that is repaid."
OWN_WEIGHT = "A percent, only where the rulebook's weight does not apply, such as 0 for an approved security."
INSURANCE_STAKE = (
    "For equity in an insurer. Either needs a profit in each of the last three years. Leave it blank where RBI has "
    "allowed a larger stake."
)

PARTY_KINDS = {
    "company": "Company",
    "individual": "Individual",
    "firm": "Firm",
    "trust": "Trust",
    "fund": "Fund",
    "bank": "Bank",
    "financial_institution": "Financial institution",
    "nbfc": "NBFC",
    "primary_dealer": "Primary dealer",
    "insurer": "Insurer",
    "qccp": "Qualifying central counterparty",
    "ccp": "Central counterparty",
    "central_government": "Central government",
    "state_government": "State government",
    "central_bank": "Reserve Bank of India",
}
GOVERNMENTS = frozenset({"central_government", "state_government", "central_bank"})

RELATIONS = {
    "subsidiary": "Subsidiary",
    "group_company": "Group company",
    "promoter_group": "Promoter group",
    "nofhc": "Our NOFHC",
    "nofhc_financial_entity": "Financial entity under our NOFHC",
    "other_nofhc": "Another NOFHC",
}
OWN_RELATIONS = frozenset({"subsidiary", "group_company"})
RELATED_BY_DEFAULT = OWN_RELATIONS | {"promoter_group", "nofhc"}
YES_OR_NO = {"yes": "Yes", "no": "No"}
# Only in a consolidated book: the party is one of the lenders consolidated, so claims on it are left out.
MEMBER_LENDER = "member_lender"
OWN_GROUP = "OWN"
# Prefixes the id of a vanished group, to name its former members, whom the Board's policy still binds.
FORMER_PREFIX = "former:"
DERIVED_PREFIX = "auto:"

LINK_KINDS = {"votes": "Has votes in", "control": "Controls", "depends_on": "Depends on"}
LINK_STATUSES = {"confirmed": "Confirmed", "suspected": "Suspected", "rebutted": "Not connected"}
ASSOCIATE_ROLES = {"director": "Director", "promoter": "Promoter", "guarantor": "Guarantor"}

LIMIT_KINDS = {
    "policy": "Board limit",
    "board_extra": "Board-approved excess",
    "rbi_dispensation": "RBI dispensation",
    "related_threshold": "Related-party threshold",
}
LIMIT_SCOPES = {"party": "Borrower", "group": "Group", "sector": "Sector", "portfolio": "A part of the book"}
# What a limit can be a share of, worded to follow "10% of".
LIMIT_BASES = {
    "base": "the capital base",
    "tier1": "Tier 1",
    "owned_fund": "owned fund",
    "capital_funds": "capital funds",
    "net_worth": "net worth",
    "book": "the book",
}
RULE_BASES = {**LIMIT_BASES, "audited_owned_fund": "owned fund in the latest audited accounts"}
# The limits that RBI can require the Board to set: what is limited, the condition that meets the requirement, and the
# total that shows whether the book has such exposure.
REQUIRED_LIMITS = {
    **{
        name: (f"{SENSITIVE_CLASSES[name].lower()} exposure", "sensitive", name, f"sensitive:{name}")
        for name in ("unsecured_consumer", "capital_market", "commercial_real_estate", "land_acquisition")
    },
    "nbfc": ("exposure to NBFCs", "kind", "nbfc", "total:nbfc"),
    "related_party": ("lending to related parties", "related_party", "yes", "total:related"),
}

CAPITAL_STATUSES = {
    "audited": "Audited",
    "limited_review": "Limited review",
    "certified": "Certified by the auditor",
    "provisional": "Provisional",
    "given": "Given by the operator",
}

CAPITAL_ITEMS = {
    "paid_up_equity": "Paid-up equity capital",
    "general_reserve": "General reserve",
    "share_premium": "Share premium",
    "capital_reserve": "Capital reserve",
    "debenture_redemption_reserve": "Debenture redemption reserve",
    "capital_redemption_reserve": "Capital redemption reserve",
    "profit_and_loss_credit": "Credit balance in profit and loss",
    "other_free_reserves": "Other free reserves",
    "statutory_reserve": "Statutory reserve",
    "convertible_preference": "Compulsorily convertible preference shares",
    "current_year_profit": "Profit of the current year",
    "average_dividend": "Average dividend",
    "accumulated_loss": "Accumulated loss",
    "deferred_revenue_expenditure": "Deferred revenue expenditure",
    "intangible_assets": "Intangible assets",
    "current_year_loss": "Loss of the current year",
    "shares_in_subsidiaries": "Shares in subsidiaries",
    "shares_in_group_companies": "Shares in group companies",
    "shares_in_other_nbfcs": "Shares in other NBFCs",
    "loans_to_subsidiaries": "Loans to subsidiaries",
    "loans_to_group_companies": "Loans to group companies",
    "deferred_tax_asset": "Deferred tax asset",
    "other_deductions": "Other deductions",
    "perpetual_debt": "Perpetual debt",
    "previous_tier1": "Tier 1 on the previous 31 March",
    "other_preference": "Other preference shares",
    "hybrid_debt": "Hybrid debt",
    "revaluation_reserve": "Revaluation reserve",
    "general_provisions": "General provisions",
    "subordinated_debt": "Subordinated debt",
    "undisclosed_reserves": "Undisclosed reserves",
    "risk_weighted_assets": "Risk-weighted assets",
    "owned_fund": "Owned fund",
    "group_deduction": "Group deduction",
    "tier1": "Tier 1",
    "tier2": "Tier 2",
    "net_worth": "Net worth",
    "other_assets_0": "Other assets weighted at 0%",
    "other_assets_20": "Other assets weighted at 20%",
    "other_assets_100": "Other assets weighted at 100%",
    "cet1": "Common equity Tier 1",
    "outside_liabilities": "Outside liabilities",
    "other_regulators_capital": "Capital that other regulators require",
}
# The assets that are not in the book, with their risk weights. Giving the last declares that the book is complete.
OTHER_ASSETS = {"other_assets_0": 0, "other_assets_20": 20, "other_assets_100": 100}
# The items that only the capital minima read. They count beside totals that are stated outright.
ADEQUACY_ITEMS = (*OTHER_ASSETS, "cet1", "outside_liabilities", "other_regulators_capital")
CAPITAL_CODES = {
    "111": "paid_up_equity",
    "112": "general_reserve",
    "113": "share_premium",
    "114": "capital_reserve",
    "115": "debenture_redemption_reserve",
    "116": "capital_redemption_reserve",
    "117": "profit_and_loss_credit",
    "118": "other_free_reserves",
    "121": "accumulated_loss",
    "122": "deferred_revenue_expenditure",
    "123": "intangible_assets",
    "130": "owned_fund",
    "141": "shares_in_subsidiaries",
    "142": "shares_in_group_companies",
    "143": "shares_in_other_nbfcs",
    "144": "loans_to_subsidiaries",
    "145": "loans_to_group_companies",
    "150": "group_deduction",
}

DERIVATIVE_KINDS = {
    "interest_rate": "Interest rate",
    "fx": "Foreign exchange",
    "floating_floating": "Floating for floating",
}
COLLATERAL_KINDS = {"cash": "Cash", "securities": "Securities"}
REPO_SIDES = {"lend": "Cash lent", "borrow": "Cash borrowed"}
SECURITY_CLASSES = {
    "sovereign": "Sovereign",
    "foreign_sovereign_aa": "Foreign sovereign, AAA to AA",
    "foreign_sovereign_bbb": "Foreign sovereign, A to BBB",
    "aa": "AAA to AA, A1",
    "bbb": "A to BBB, A2, A3",
}

# Worst first.
STATUSES = {"breach": "Breach", "over_policy": "Over Board limit", "near": "Near", "within": "Within"}
VERDICTS = {"exceeds": "Exceeds the limit", "needs_board": "Needs Board approval", "fits": "Within limits"}
HEADROOMS = {"rule": "Headroom under RBI’s limit", "policy": "Headroom under Board policy"}
MEASURES = {"total": "Total", "credit": "Credit", "shares": "Shares"}
MARKS = {"T": "Read in the text", "S": "From a secondary source", "R": "Our reading"}

RELIEFS = {
    **COVERS,
    "deducted": "Deducted from owned fund",
    "cash_margin": "Cash margin",
    "central_government": "Government of India",
    "state_government": "State government",
    "central_bank": "Reserve Bank of India",
    "qccp": "Clearing with a qualifying central counterparty",
    "ccp": "Trade with a central counterparty",
    "secondary_market": "NBFC bond bought on the secondary market",
}

# The tables that only a primary dealer needs, and the figures of each of its days.
DEALER_TABLES = ("trading", "dealer_days")
DAILY_FIGURES = {
    "call_borrowed": "Call and notice money borrowed",
    "call_lent": "Call and notice money lent",
    "term_borrowed": "Term money borrowed",
    "icd_borrowed": "Inter-corporate deposits taken",
    "rbi_borrowed": "Net borrowing from RBI",
    "fcnr_loans": "FCNR(B) loans",
    "fcnr_hedged": "FCNR(B) loans hedged",
    "fx_open": "Net open foreign exchange position",
    "fx_limit": "Limit on the open position",
    "var": "Value at risk",
    "non_core_charge": "Market risk charge for non-core business",
    "options_charge": "Charge for options",
}
# These are net amounts, and so may be negative.
NET_DAILY_FIGURES = ("rbi_borrowed", "fx_open")
