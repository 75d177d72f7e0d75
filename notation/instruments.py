"""The issuer in the name of a security, as treasury systems and fund houses write it, and in its ISIN."""

import re

_MONTH = (
    "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    "|nov(?:ember)?|dec(?:ember)?)"
)
_DATE = (
    r"(?<![\w.])(?:\d{1,2}[-/.]\d{1,2}[-/.](?:\d{4}|\d\d)|\d{4}-\d\d-\d\d"
    rf"|\d{{1,2}}(?:st|nd|rd|th)?[-/. ]?{_MONTH}[-/., ']*(?:\d{{4}}|\d\d)|{_MONTH}\.? \d{{1,2}}, ?\d{{4}}"
    # The depositories write 31 March 2030 as 31MR30.
    r"|\d\d(?:ja|jn|fb|mr|ap|my|ju|jl|ag|sp|ot|nv|dc)\d\d"
    r"|(?:mat|md|isd|red)[-. ]*\d{6,8})(?!\w)"
)
# No coupon is 40% or more, so "100% Cotton Mills" keeps its name.
_COUPON = r"(?<![\d.])[0-3]?\d(?:\.\d+)? ?%(?: ?p\.?a\b\.?)?"
# Words that name an instrument wherever they stand.
_INSTRUMENT = (
    r"\b(?:ncds?|zcbs?|frns?|frbs?|strpps?|mlds?|(?:non[- ]?convertible )?debentures?|zero coupon|floating rate"
    r"|commercial papers?|certificates? of deposits?|basel[- ]?(?:i+|\d)|tier[- ]?(?:i+|[12])|at-?1|perpetual"
    r"|(?:series|tranche|option|class)[- ]+(?:no\b\.? ?)?(?:[a-z]{0,4}[-/ ]?\d\w*|[ivxl]+|[a-z]{1,2}))\b"
)
# Words that name an instrument only after a legal form, or in a name that has a coupon or a date.
_TERM = (
    r"\b(?:bonds?|bd|loa|cp|cd|ptcs?|frd|sr|ser|series|tr|tran|tranche|opt|red|mat|md|isd|maturity|maturing|due|call"
    r"|put|perp|secured|unsecured|sec|unsec|sub[- ]?debt|subordinated|tax[- ]?free|taxable|partly paid|fv\w*"
    rf"|equity shares?|pref(?:erence)? shares?|\d{{2,3}} ?d(?:ays)?|\d\d?\.\d+|(?:{_MONTH}[-' ]*)?20\d\d"
    rf"|{_MONTH}[-']\d\d)\b"
)
_LEGAL_FORM = re.compile(r"(?i)\b(?:ltd|limited|llp|pvt|private|plc|inc)\b\.?")
_MARKS = r"*#^@$£~†‡§¥µ!+"
_FOOTNOTE = re.compile(rf"\([{_MARKS} ]+\)|^[{_MARKS}]+(?=\W)|^\*+|(?<= )[*#^]+(?= )|[*^]{{2,}}|[{_MARKS} ]+$")
_CERTAIN = re.compile(f"(?i){_COUPON}|{_DATE}")
_SECURITY = re.compile(rf"(?i){_COUPON}|{_DATE}|\b(?:ncd|zcb|frn|frb|floating rate)\b| - 20\d\d\b")
_DETAIL = re.compile(f"(?i){_COUPON}|{_DATE}|{_INSTRUMENT}")
_ANY_TERM = re.compile(f"(?i){_COUPON}|{_DATE}|{_INSTRUMENT}|{_TERM}")
_SUPPORT = re.compile(r"(?i)\b(?:guarantee\w*|letter of comfort|backed by|serviced|originat\w+)\b|^\W*(?:ce|so)\W*$")
_BRACKET = re.compile(r"\([^()]*\)|\[[^][]*\]")
_LEADING = re.compile(
    rf"(?i)^(?:[-–:,\s]+|{_COUPON}|(?:ncds?|zcbs?|frns?|frbs?|zero coupon|floating rate)\b"
    r"|(?:cp|cd|eq|ptc|bonds?)(?= ?[-–:] )|ptc(?= .*\btrust\b)|\d\d?\.\d\d+(?= ))+"
)
# A quick test for names that might be a security's. Most are plain borrowers' names, and skip the rest.
_SUSPECT = re.compile(
    r"[^a-z .&/']|\b(?:ncd|zcb|fr[nbd]|strpp|mld|deb|zero|floating|commercial|certificate|basel|tier|perp|series"
    r"|tranche|option|class|ptc)|\b(?:ltd|limited|llp)\b\.? +[a-z]"
)
_CORPORATE_ISIN = re.compile(r"IN[E9](?!0000|XXXX)([0-9A-Z]{4})[0-9A-Z]{4}\d")


def may_name_security(name: str) -> bool:
    return bool(_SUSPECT.search(name.lower()))


def issuer_name(name: str) -> str:
    """ "8.10% Kaveri Mills Limited (04/03/2029) **" as "Kaveri Mills Limited". Any other name is left as it is."""
    if (name.isascii() and name.isalnum()) or not may_name_security(name):
        return name
    whole = " ".join(name.split())
    is_security = bool(_SECURITY.search(whole))
    text = _LEADING.sub("", _FOOTNOTE.sub(" ", whole).strip())
    text = _BRACKET.sub(lambda bracket: " " if _is_detail(bracket, is_security) else bracket[0], text)
    text = _FOOTNOTE.sub(" ", text[: _end_of_issuer(text, is_security)]).rstrip(" -–:,/([")
    text = " ".join(text.split())
    return text if text != whole and any(map(str.isalpha, text)) else name


def _is_detail(bracket: re.Match[str], is_security: bool) -> bool:
    """ "(India)" and the year in "Kaveri Mills (2005) Ltd" are part of the name."""
    inside, before, after = bracket[0], bracket.string[: bracket.start()], bracket.string[bracket.end() :]
    if _DETAIL.search(inside) or _SUPPORT.search(inside):
        return True
    is_last = not _LEGAL_FORM.search(after) and (is_security or _LEGAL_FORM.search(before))
    return bool(is_last and _ANY_TERM.search(inside))


def _end_of_issuer(text: str, is_security: bool) -> int:
    """Where the details start. A legal form comes before them, so "Brooke Bond India Ltd" has none."""
    forms = [form.end() for form in _LEGAL_FORM.finditer(text)]
    for detail in (_ANY_TERM if forms or is_security else _DETAIL).finditer(text, forms[-1] if forms else 1):
        # With no legal form to go by, a word of the name may follow, as in "Kaveri Red Chillies".
        rest = _ANY_TERM.sub(" ", _CERTAIN.split(text[detail.start() :])[0])
        if forms or not re.search("[A-Za-z]{5}", rest):
            return detail.start()
    return len(text)


def issuer_code(isin: str) -> str:
    """The issuer code in an Indian company's ISIN; "" for a fund's or a government's, which names no borrower."""
    found = _CORPORATE_ISIN.fullmatch(isin.strip().upper())
    return found[1] if found else ""
