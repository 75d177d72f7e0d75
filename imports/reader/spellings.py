"""The headings and words that lenders' files use for ours. Case, spacing and punctuation never matter."""

from norms.vocabulary import CAPITAL_CODES


def _each(firsts: str, seconds: str) -> str:
    return "|".join(f"{first} {second}" for first in firsts.split("|") for second in seconds.split("|"))


# In headings these words stand for one another, so that each alias below needs only one form.
SHORT_WORDS = {"number": "no", "num": "no", "nbr": "no", "amount": "amt", "balance": "bal", "acct": "account"}
SHORT_WORDS |= {"acc": "account", "ac": "account", "os": "outstanding", "cust": "customer", "pct": "percent"}
SHORT_WORDS |= {"dt": "date"}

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
        _each("outstanding", "amt|bal|principal|principal amt"),
        _each("principal|loan|principal outstanding", "bal"),
        "principal outstanding amt|pos amt",
    )
)
SANCTIONED = "limit|sanction|limit amt|limit sanctioned|amt sanctioned|credit limit|loan amt|" + _each(
    "sanction|sanctioned|approved", "limit|amt"
)
DISBURSED = "disbursement|amt disbursed|total disbursed|" + _each("disbursed|disbursement|disb", "amt")
UNDRAWN = "undisbursed|unutilised|" + _each(
    "undrawn|undisbursed|unutilised|unutilized|unavailed", "amt|limit|bal|commitment"
)

TABLE_NAMES = {
    "facilities": "facility|loans|loan book",
    "counterparties": "counterparty|borrowers|parties|customers",
    "memberships": "membership|groups|group members",
    "links": "link|ownership",
    "associates": "associate",
    "capital": "capital funds",
    "limits": "limit|board limits",
    "derivatives": "derivative",
    "repos": "repo",
}

YES = "y|yes|true|t|1|✓|✔|हाँ|हां"
NO = "n|no|false|f|0|नहीं"
NOTHING = "na|n/a|n.a|n.a.|nan|null|none|nil|not applicable|not available|-|--|---|\u2013|\u2014|\\n"
NO_GROUP = "no group|standalone|stand alone|ungrouped|non group|0"
NO_PAN = "pannotavbl|panapplied|paninvalid|appliedfor|form60|form61"

# By column, then by our value. Each value's label is understood too.
VALUES = {
    "type": {
        "term_loan": "tl|loan|rtl|rupee term loan|fctl|wctl|stl|short term loan|long term loan|corporate loan|"
        "project loan|project finance|lap|loan against property|home loan|housing loan|vehicle loan|lrd",
        "bridge_loan": "bridge|bridge finance",
        "working_capital": "wc|wcdl|wcl|working capital loan|working capital demand loan|cc|cash credit|od|overdraft|"
        "revolving credit|line of credit",
        "ipo_funding": "ipo|ipo finance|ipo financing",
        "lease": "finance lease|financial lease|leasing|hire purchase",
        "bill": "bill discounting|bills discounted|bills purchased",
        "deposit": "icd|inter corporate deposit|fd|fixed deposit|term deposit",
        "call_money": "notice money",
        "bond": "ncd|debenture|non convertible debenture|corporate bond|gsec|government security|government securities|"
        "sdl|t bill|treasury bill",
        "commercial_paper": "cp",
        "certificate_of_deposit": "cd",
        "guarantee": "bg|bank guarantee|financial guarantee|corporate guarantee",
        "equity": "share|equity share",
        "preference": "preference share|pref shares",
        "fund_units": "mutual fund|mutual fund units|mf|mf units|aif|aif units",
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
        "votes": "voting|voting rights|shareholding|holds|owns",
        "depends_on": "depends|dependent on|dependence",
        "policy": "internal|internal limit",
        "board_extra": "board extra",
        "rbi_dispensation": "dispensation",
        "interest_rate": "irs|ois|fra|interest rate swap",
        "fx": "forex|fx forward|currency swap|cross currency swap",
        "floating_floating": "basis swap",
    },
    "scope": {"party": "single|borrower|single borrower|counterparty", "group": "borrower group", "sector": "industry"},
    "side": {"lend": "lent|lending|reverse repo", "borrow": "borrowed|borrowing"},
    "security_class": {"sovereign": "gsec|sov|government", "aa": "aaa|a1", "bbb": "a|a2|a3"},
    "item": {item: code for code, item in CAPITAL_CODES.items()}
    | {"tier1": "tier i|tier 1 capital|tier i capital", "tier2": "tier ii|tier 2 capital|tier ii capital"},
}
