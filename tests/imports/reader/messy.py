"""Seeded books as careless exports have them. About half can be read, and the rest have faults."""

import csv
import io
import random
from decimal import Decimal

AMOUNTS = ["", "0", "Nil", "-", "NA", "12.5 cr", "Rs. 500/-", "(500)", "-40", "1,234", "0.005", "7.12345", "12.5000"]
AMOUNTS += ["99999999999999999.99", "999999999999999.99", "1,23,45,678.90", "५००", " 12", "-0.00"]
BAD_AMOUNTS = ["12,34", "lots", "#REF!", "$5", "500 Dr", "1e30", "5%", "007,1"]
PARTIES = ["P1", "P2", "P3", "p1", "007", "7", "Total Gas Ltd", "कावेरी", "Sen & Sons", "Consumer Co", "x^y"]
# For each column: its usual cells, those that are odd, and those that are wrong.
WORDS = {
    "counterparty_id": (PARTIES[:3], [*PARTIES, " P2", "'7", "7.0", '="P1"', "\ufeffP3"], ["", "do", "1.2E+11", "P9"]),
    "counterparty_name": (["", "Sen Ltd"], ["SEN LIMITED", 'The "Das" Co', "A, B; C", "two\nlines"], ["NA", "''"]),
    "type": (["term_loan", "bond"], ["Term Loan", "guarantee", "equity"], ["", "factoring", "odd"]),
    "status": (["", "open"], ["closed"], ["gone"]),
    "infrastructure": (["yes", "no", ""], ["Y", "TRUE"], ["perhaps"]),
    "tag.state": (["Goa", "Tamil Nadu", ""], ["NA", " kerala ", "101.0", "a=b"], ["#N/A"]),
    "sector": (["Power", "Roads", ""], ["Consumer", "N/A", "a  b", "Forward cover", "\x00"], ["#N/A"]),
    "group": (["", "", "G1"], ["g1", "G2", "Standalone"], ["ditto"]),
    "maturity": (["", "31/03/2030"], ["2031-01-02", "46000"], ["03/31/2030"]),
    "stake_percent": ([""], ["12.5", "12.50", "3%"], ["101"]),
    "pan": ([""], ["AAACS1234A", "aaacs 1234a", "AAACD1234B"], [""]),
    "cover": ([""], ["central_guarantee"], ["state_guarantee"]),
    "cover_provider": ([""], [""], ["P2", "Sen Ltd", "P9"]),
    "currency": (["", "INR"], ["Rs"], ["USD"]),
    "fx_rate": ([""], ["1", "1.00"], ["83.125", "0"]),
    "Zone": (["North", "South"], ["north ", ""], [""]),
    "Interest accrued": (["", "10"], ["5.555"], [""]),
    "As on": (["30/09/2026"], ["30/09/2026"], ["31/08/2026"]),
    "Dr/Cr": (["Dr"], ["Cr"], ["?"]),
}
LAYOUTS = {
    "unit": ["lakh", "crore"],
    "sign": ["reversed", "normal"],
    "subtotals": ["skip", "keep"],
    "decimal": ["point", "comma"],
    "fixed": [{"sector": "Steel"}, {"fx_rate": "80"}, {"currency": "USD", "fx_rate": "83.3333"}],
    "where": [(("Zone", "n*"),)],
    "add": [(("outstanding", "Interest accrued"),)],
    "also": [(("guarantee", "Interest accrued"),)],
}


def messy_book(seed):
    """Returns the bytes of each file, and the reading options."""
    chance = random.Random(seed)
    odd, wrong = chance.choice([0, 0.05, 0.3]), chance.choice([0, 0, 0, 0.04])
    optional = [*list(WORDS)[3:], "facility_id", "facility_id", "counterparty_name", "undrawn", "provision"]
    names = ["counterparty_id", "type", "outstanding", *(each for each in optional if chance.random() < 0.4)]
    names = list(dict.fromkeys(names))
    chance.shuffle(names)

    def cell(name, number):
        amount = str(Decimal(chance.randrange(1, 10 ** chance.randint(2, 10))).scaleb(-chance.choice([0, 2])))
        if name == "facility_id":
            choices = [f"F{number}"], [f" F{number}", f"L {number}", f"{number}.0", ""], ["F1", "nil"]
        else:
            choices = WORDS.get(
                name, ([amount], AMOUNTS[1:4] + AMOUNTS[5:] if name == "outstanding" else AMOUNTS, BAD_AMOUNTS)
            )
        roll = chance.random()
        return chance.choice(choices[2 if roll < wrong else 1 if roll < odd else 0])

    def facilities(first):
        rows, whole, section = [["Loan register"], []] * chance.randint(0, 1) + [names], 0, 0
        for number in range(first, first + chance.randint(1, 40)):
            row = {name: cell(name, number) for name in names}
            if chance.random() < odd / 3:
                label = chance.choice(["", "Total", "North Total", "Grand Total"])
                total = {"counterparty_id": label, "outstanding": str(chance.choice([section, whole]))}
                blank = dict.fromkeys(names, "")
                row, section = chance.choice([blank | total, row | {"outstanding": total["outstanding"]}]), 0
            elif row["outstanding"].replace(".", "").isdecimal():
                whole, section = (each + Decimal(row["outstanding"]) for each in (whole, section))
            rows.append(list(row.values()))
            if chance.random() < odd / 2:
                rows.append(chance.choice([[], [""] * len(names), names, ["Note: unaudited"], ["Kaveri Group"]]))
            if chance.random() < wrong:
                rows.append(chance.choice([rows[-1][:-1], [*rows[-1], "more"], ["Borrower", "Amount"]]))
        return _text(rows, chance, wrong)

    files = {"facilities.csv": facilities(0)}
    if chance.random() < 0.2:
        files["facilities-2.csv"] = facilities(100)
    if chance.random() < 0.5:
        parties = [[each, cell("counterparty_name", 0), cell("group", 0), cell("pan", 0)] for each in PARTIES]
        files["counterparties.csv"] = _text([["counterparty_id", "name", "group", "pan"], *parties], chance, wrong)
    layout = {name: chance.choice(each) for name, each in LAYOUTS.items() if chance.random() < 0.1}
    for option, heading in (("where", "Zone"), ("add", "Interest accrued"), ("also", "Interest accrued")):
        if heading not in names:
            layout.pop(option, None)
    return files, layout


def _text(rows, chance, wrong):
    out, ending = io.StringIO(), chance.choice(["\n", "\r\n", "\r\n", "\r"])
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(out, delimiter=chance.choice(",,;\t|"), lineterminator=ending, quoting=quoting).writerows(rows)
    text = out.getvalue().removesuffix(chance.choice(["", ending]))
    if wrong and chance.random() < 0.4:
        at = chance.randrange(len(text))
        text = text[:at] + chance.choice(['"', '"', "\r", " "]) + text[at:]
    return text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"]))
