"""How many doubts an invented retail book raises: python -m benchmarks.doubts 100000"""

import random
import sys
from datetime import date
from decimal import Decimal
from time import perf_counter

from norms.assessment import assess
from norms.book.rows import Book, CapitalLine, Counterparty, Facility, Snapshot
from norms.rulebook.files import load_rulebook

FIRST = """Ramesh Suresh Rajesh Mahesh Dinesh Anil Sunil Amit Sumit Sanjay Vijay Ajay Manoj Ashok Rahul Ravi Deepak
Santosh Mohammed Abdul Priya Pooja Sunita Anita Geeta Seeta Rekha Lakshmi Laxmi Meena Kavita Savita Asha Usha Neha
Ganesh Krishna Gopal Arun Varun Kiran Prakash Pradeep Sandeep Naveen Praveen Harish Girish Satish Venkatesh"""
LAST = """Kumar Singh Sharma Devi Patel Yadav Das Khan Gupta Reddy Verma Shah Jain Nair Rao Patil Mishra Kaur Joshi
Agarwal Aggarwal Chaudhary Choudhary Pandey Mehta Iyer Ghosh Naidu Pillai Sarma"""
TRADES = "Traders Enterprises Textiles Motors Agencies Stores Industries Transport Foods Constructions"
LAKH = Decimal(10) ** 5


def retail_book(size: int, tier1_crore: int = 500, seed: int = 1) -> Book:
    """Nine in ten are people, with no kind or PAN given. Commoner names are drawn more often."""
    draw = random.Random(seed)

    def common(names: str) -> str:
        listed = names.split()
        return draw.choices(listed, [1 / rank for rank in range(1, len(listed) + 1)])[0]

    parties, loans = [], []
    for number in range(size):
        sort = draw.random()
        name, lakh = f"{common(FIRST)} {common(LAST)}", draw.lognormvariate(1.2, 1)
        if sort > 0.99:
            name, lakh = f"{name} {common(TRADES)} Pvt Ltd", draw.lognormvariate(4.5, 1)
        elif sort > 0.9:
            name, lakh = f"{common(draw.choice([FIRST, LAST]))} {common(TRADES)}", draw.lognormvariate(3, 1)
        parties.append(Counterparty(f"C{number:07}", name))
        loans.append(Facility(f"C{number:07}", "term_loan", round(Decimal(lakh) * LAKH, 2), f"L{number:07}"))
    lines = (CapitalLine("tier1", tier1_crore * 100 * LAKH),)
    return Book(loans, parties, capital=[Snapshot(date(2026, 3, 31), "audited", date(2026, 3, 31), lines)])


def main(size: int) -> None:
    for tier1 in (1000, 500, 100):
        book, began = retail_book(size, tier1), perf_counter()
        doubts = assess(book, load_rulebook("nbfc-ml"), date(2026, 9, 30)).doubts
        material = [each for each in doubts if each.material]
        print(f"Tier 1 {tier1} crore: {len(material)} material of {len(doubts)} listed, {perf_counter() - began:.1f} s")
        for each in material:
            print("   ", each.message)


if __name__ == "__main__":
    main(int(sys.argv[1]))
