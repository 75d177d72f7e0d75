"""The headings and words that lenders' files use for ours. Case, spacing and punctuation never matter."""

from norms.book.vocabulary import CAPITAL_CODES


def _each(firsts: str, seconds: str) -> str:
    return "|".join(f"{first} {second}" for first in firsts.split("|") for second in seconds.split("|"))


def _either_way(firsts: str, seconds: str) -> str:
    return f"{_each(firsts, seconds)}|{_each(seconds, firsts)}"


# In headings these words stand for one another, so that each alias below needs only one form.
SHORT_WORDS = {"number": "no", "num": "no", "nbr": "no", "amount": "amt", "balance": "bal", "acct": "account"}
SHORT_WORDS |= {"acc": "account", "ac": "account", "os": "outstanding", "cust": "customer", "pct": "percent"}
SHORT_WORDS |= {"dt": "date", "outstandings": "outstanding", "outstg": "outstanding", "prin": "principal"}
SHORT_WORDS |= {"sanct": "sanction", "sanc": "sanction", "lim": "limit", "grp": "group", "mkt": "market"}

_PARTY = "borrower|customer|client|party|counterparty|issuer|obligor"
PARTY_ID = _each(_PARTY, "id|code|no") + "|cif|cif id|cif no|ucic|ucic id|ucid"
PARTY_NAME = f"{_PARTY}|name|company name|account name|{_each(_PARTY, 'name')}|{_each('name of|name of the', _PARTY)}"
BORROWER_PAN = (
    "pan no|pan card|pan card no|pan gir no|it pan|" + _each(_PARTY, "pan|pan no") + "|" + _each("pan of", _PARTY)
)
PARTY_KIND = "type|constitution|entity type|" + _each(_PARTY, "type")
GROUP = "group name|group id|group code|name of group|" + _each(
    "borrower|business|customer|promoter|corporate", "group"
)
FACILITY_ID = "lan|loan account|" + _each("loan|loan account|account|facility|agreement|contract|deal", "no|id")
TYPE = "product|product name|facility|instrument|" + "|".join(
    (_each("facility|loan|product|instrument|exposure", "type"), _each("type of|nature of", "facility|loan|exposure"))
)
OUTSTANDING = "pos|bal|closing bal|current bal|ledger bal|book value|" + "|".join(
    (
        _each("principal|loan|total|amt|bal|current|closing|gross|total principal", "outstanding"),
        _each("outstanding", "amt|bal|principal|principal amt|total"),
        _each("principal|loan|principal outstanding", "bal"),
        "principal outstanding amt|pos amt",
    )
)
SANCTIONED = "limit|sanction|limit amt|limit sanctioned|amt sanctioned|credit limit|loan amt|" + _each(
    "sanction|sanctioned|approved", "limit|amt"
)
SANCTIONED_ON = "sanction date|sanctioned date|date of sanction|date sanctioned"
RELATED = "related party flag|is related party|whether related party"
OVERDUE_SINCE = (
    "overdue date|overdue from|overdue since date|oldest due date|oldest overdue date|oldest unpaid due date"
)
DPD = "dpd|dpd days|current dpd|days overdue|overdue days|no of days overdue|days in arrears"
SECURITY_VALUE = "value of security|" + _each("realisable|realizable", "value|security value|value of security")
DISBURSED = "disbursement|amt disbursed|total disbursed|" + _each("disbursed|disbursement|disb", "amt")
UNDRAWN = "undisbursed|unutilised|" + _each(
    "undrawn|undisbursed|unutilised|unutilized|unavailed", "amt|limit|bal|commitment"
)
POSITION_ID = _each("position|deal|trade", "id|no|ref")
DURATION = _each("modified duration|mod duration|m duration|duration", "years|yrs|in years") + (
    "|modified duration|mod duration|m duration|mod dur"
)
_CALL = "call|call money|call notice|call notice money"
DAILY = {
    "call_borrowed": _each(_CALL, "borrowed|borrowing|borrowings"),
    "call_lent": _each(_CALL, "lent|lending|lendings"),
    "term_borrowed": _each("term|term money", "borrowing|borrowings"),
    "icd_borrowed": _each("icd|icds", "borrowed|borrowing|borrowings|taken"),
    "rbi_borrowed": "rbi borrowing|net rbi borrowing",
    "fcnr_loans": "fcnr loan|fcnr b loan",
    "fcnr_hedged": "fcnr b hedged",
    "fx_open": "net open position|nop|noop",
    "fx_limit": "net open position limit|nop limit|noopl",
}
APPLICATION = "ref|ref no|reference no|" + _each("application|app|proposal|loan application", "no|id|ref|reference")
PROPOSED = "proposed|limit|loan amt|limit amt|amt applied for|" + _either_way(
    "proposed|requested|recommended|applied|sought|sanction|proposal|facility", "amt|limit|loan amt|exposure"
)

# Fallback headings, used only if the file has none of the headings above for that column. They are tried in order, so
# that a book value is preferred to a market value.
_FUNDED = "fund based|funded|fb"
_SECURITY = "instrument|security|scrip|company|issuer"
FALLBACKS = {
    "facility_id": (
        "foracid|loan ref|loan ref no|loan reference|loan reference no|loan code|lan no|lan id|account code|"
        "loan agreement no|loan account id|facility ref|facility code|agmt no|prospect no",
    ),
    "counterparty_id": ("cif code|ucic code|ucic no|customer ref|member id|member no|customer cif",),
    "counterparty_name": (
        "applicant|applicant name|ledger|ledger name|account holder|account holder name|account title|entity name|"
        "member name|borrower s name|investee|investee company|company|"
        + _each("name of|name of the", "company|applicant|account|entity|firm|account holder"),
        f"{_each('name of|name of the', _SECURITY)}|{_each(_SECURITY, 'name|description')}|"
        + _each("name of|name of the", "instrument issuer|issuer instrument|instruments")
        + "|company issuer instrument name|issuer instrument name|instrument issuer name|issuer instrument",
        "particulars|row labels",
    ),
    "type": (
        "instrument category|security type|type of instrument|type of security|facility nature|loan product|"
        "product description|facility name|schm type",
    ),
    "outstanding": (
        "clr bal amt|curr bal|clear bal|clear bal amt|book bal|account bal|bal amt|net outstanding|"
        "carrying value|carrying amt|amortised cost|outstanding loan|outstanding loan amt|loan outstanding amt|"
        "total outstanding amt|closing principal|closing pos|current pos|principal due and not due",
        _each("closing bal|closing|bal|outstanding", "debit|dr") + "|debit bal|dr bal",
        f"{_either_way(_FUNDED, 'outstanding|bal|exposure|outstanding amt')}|{_FUNDED}",
        "market value|fair value|market fair value|exposure market value|market value including accrued interest|"
        "market fair value including accrued interest",
    ),
    "sanctioned": (
        "sanction limit amt|sanctioned limit amt|limit sanctioned amt|amt financed|finance amt|amtfin",
        _either_way(_FUNDED, "limit|sanctioned|sanctioned limit|sanction limit"),
    ),
    "group": (
        _each("borrower|business|customer|promoter|corporate|exposure|parent|client", "group name|group id|group code")
        + "|name of the group|business house|industrial house|conglomerate|parent group|client group|group affiliation|"
        "connected group|exposure group|group of the borrower|borrower s group|group of companies|"
        + _each("name of|name of the", "borrower group|business group|promoter group"),
    ),
    "currency": ("account crncy code|crncy code",),
}

TABLE_NAMES = {
    "facilities": "facility|loans|loan book",
    "counterparties": "counterparty|borrowers|parties|customers",
    "memberships": "membership|groups|group members|group mapping|group master",
    "links": "link|ownership",
    "associates": "associate",
    "capital": "capital funds",
    "limits": "limit|board limits",
    "derivatives": "derivative",
    "repos": "repo",
    "trading": "trading book|trading positions",
    "dealer_days": "dealer day|daily figures",
}

# Types that carry a cap of their own are never offered as a guess.
CAPPED_TYPES = ("ipo_funding", "credit_enhancement", "partial_credit_enhancement")
# Words in a product's name that suggest each type. A name with none of them is suggested as a term loan.
TYPE_SIGNS = {
    "guarantee": r"guarantee|\b(?:bg|lc)\b|letter of",
    "working_capital": r"working cap|overdraft|cash credit|revolving|flexi|\b(?:od|cc|wc)\b",
    "bond": r"bond|debenture|\bncd",
    "bill": r"\bbills?\b|invoice",
    "equity": r"^equity",
    "preference": r"^pref",
    "fund_units": r"\bunits\b",
}
# The eighth and ninth characters of a company's Indian ISIN say what kind of security it is.
ISIN_TYPES = {"01": "equity", "03": "preference", "04": "preference", "07": "bond", "08": "bond", "09": "bond"}
ISIN_TYPES |= {"14": "commercial_paper", "15": "securitised_paper", "16": "certificate_of_deposit"}
ISIN_TYPES |= {"23": "fund_units", "25": "fund_units"}

YES = "y|yes|true|t|1|✓|✔|हाँ|हां"
NO = "n|no|false|f|0|नहीं"
NOTHING = "na|n/a|n.a|n.a.|nan|null|none|nil|not applicable|not available|-|--|---|\u2013|\u2014|\\n"
NO_GROUP = "no group|standalone|stand alone|ungrouped|non group|0|(blank)"
NO_PAN = "pannotavbl|panapplied|paninvalid|appliedfor|form60|form61"

# By column, then by our value. Each value's label is understood too.
VALUES = {
    "type": {
        "term_loan": "tl|loan|rtl|rupee term loan|fctl|wctl|stl|short term loan|long term loan|corporate loan|"
        "project loan|project finance|lap|loan against property|home loan|housing loan|vehicle loan|lrd|laa|"
        "gold loan|jewel loan|loan against gold|personal loan|pl|business loan|unsecured business loan|msme loan|"
        "sme loan|las|loan against shares|loan against securities|loan against mutual funds|construction finance|"
        "developer finance|builder loan|demand loan|dl|fitl|funded interest term loan|working capital term loan|"
        "foreign currency term loan|medium term loan|lease rental discounting|mortgage loan|auto loan|car loan|"
        "used car loan|two wheeler loan|tractor loan|commercial vehicle loan|cv loan|vehicle finance|equipment loan|"
        "equipment finance|machinery loan|education loan|consumer loan|consumer durable loan|microfinance loan|"
        "micro loan|jlg loan|shg loan|agri loan|agriculture loan|staff loan|top up loan|professional loan|"
        "structured finance|acquisition finance|promoter funding|promoter finance|promoter loan|infrastructure loan|"
        "inter corporate loan|secured loan|unsecured loan|eclgs|gecl|hl|loans and advances",
        "bridge_loan": "bridge|bridge finance",
        "working_capital": "wc|wcdl|wcl|working capital loan|working capital demand loan|cc|cash credit|od|overdraft|"
        "revolving credit|line of credit|cca|oda|cc od|dropline od|dropline overdraft|supply chain finance|scf|"
        "channel finance|dealer finance|vendor finance|inventory funding|trade advance|packing credit|kcc|"
        "margin funding|margin trading facility|mtf",
        "ipo_funding": "ipo|ipo finance|ipo financing",
        "lease": "finance lease|financial lease|leasing|hire purchase",
        "bill": "bill discounting|bills discounted|bills purchased|invoice discounting|bills rediscounted|lcbd",
        "deposit": "icd|inter corporate deposit|fd|fixed deposit|term deposit",
        "call_money": "notice money",
        "bond": "ncd|debenture|non convertible debenture|corporate bond|gsec|government security|government securities|"
        "sdl|t bill|treasury bill|state development loan|zero coupon bond|market linked debenture|mld|"
        "non convertible debentures bonds|bonds and ncds|debentures and bonds|government bond",
        "commercial_paper": "cp",
        "certificate_of_deposit": "cd",
        "guarantee": "bg|bank guarantee|financial guarantee|corporate guarantee|performance guarantee|"
        "letter of comfort|letter of credit|lc|sblc|letter of undertaking|guarantees issued",
        "partial_credit_enhancement": "pce",
        "equity": "share|equity share",
        "preference": "preference share|pref shares",
        "fund_units": "mutual fund|mutual fund units|mf|mf units|aif|aif units|reit units|invit units",
        "securitised_paper": "ptc|pass through certificate|securitized paper",
    },
    "status": {
        "open": "active|live|running",
        "closed": "repaid|fully repaid|foreclosed|preclosed|paid off",
        "limited_review": "reviewed",
        "provisional": "unaudited",
    },
    "commitment": {
        "over_1y": "over 1 year|more than 1 year|above 1 year",
        "up_to_1y": "up to 1 year|less than 1 year|within 1 year",
        "cancellable": "unconditionally cancellable|cancelable|uncommitted",
    },
    "sensitive": {"commercial_real_estate": "cre", "capital_market": "cme", "mortgage_backed": "mbs"},
    "cover": {
        "central_guarantee": "goi guarantee|central government guarantee|sovereign guarantee",
        "guarantee_scheme": "cgtmse|crgftlih|ncgtc",
        "state_guarantee": "state govt guarantee",
    },
    "kind": {
        "company": "corporate|private limited|pvt ltd|public limited|limited company|private limited company|psu",
        "individual": "person|proprietor|proprietorship",
        "firm": "partnership|partnership firm|llp",
        "financial_institution": "fi|aifi",
        "nbfc": "hfc",
        "insurer": "insurance company",
        "central_government": "goi|government of india|central govt",
        "state_government": "state govt",
        "central_bank": "rbi|reserve bank",
        "votes": "voting|voting rights|shareholding|holds|owns",
        "depends_on": "depends|dependent on|dependence",
        "policy": "internal|internal limit|board policy",
        "board_extra": "board extra|board's extra",
        "rbi_dispensation": "dispensation",
        "interest_rate": "irs|ois|fra|interest rate swap",
        "fx": "forex|fx forward|currency swap|cross currency swap",
        "floating_floating": "basis swap",
    },
    "scope": {
        "party": "single|single borrower|counterparty",
        "group": "borrower group",
        "sector": "industry",
        "portfolio": "a cut of the book",
    },
    "sector_head": {
        "agriculture": "agri|agriculture and allied",
        "personal_loans": "personal|personal loan",
        "others": "other",
        "services": "service",
    },
    "related_party": {"yes": YES, "no": NO},
    "public_sector": {"yes": YES, "no": NO},
    "loan_category": {
        "housing": "home loan|housing loan",
        "small_enterprise": "mse|micro|small",
        "staff": "staff loan",
    },
    "project_phase": {"operating": "operational"},
    "insurance_stake": {"joint_venture": "jv"},
    "of": {"tier1": "tier i|tier 1 capital", "book": "book|total exposure|portfolio", "base": "capital base"},
    "collateral_kind": {"cash": "cash margin", "securities": "security|gsec|bonds"},
    "side": {"lend": "lent|lending|reverse repo", "borrow": "borrowed|borrowing"},
    "security_class": {"sovereign": "gsec|sov|government", "aa": "aaa|a1", "bbb": "a|a2|a3"},
    "item": {item: code for code, item in CAPITAL_CODES.items()}
    | {"tier1": "tier i|tier 1 capital|tier i capital", "tier2": "tier ii|tier 2 capital|tier ii capital"},
}
