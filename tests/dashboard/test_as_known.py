"""June's book is loaded with A at 200, and later corrected to 260, against a limit of 250."""

import re
from datetime import date
from html import unescape

from tests.support.books import book, load, loan, make_lender
from tests.support.people import client_as, make_user
from tests.support.reading import text

JUNE = date(2025, 6, 30)


def test_a_corrected_date_can_be_seen_as_known_then_and_now(db):
    lender = make_lender(book(loan("A", 200), loan("B", 30, cash_margin=7)), as_of=JUNE)
    load(lender, book(loan("A", 260), loan("B", 30)), JUNE)
    reader = client_as(make_user("reader", "auditor", lender))
    now = reader.get("/dashboard/?as_of=2025-07-15")
    assert "A is ₹10 crore over RBI's limit" in text(now)
    then = unescape(re.search(r'href="([^"]+)">Before the upload from main for 30 June 2025', now.content.decode())[1])
    assert "Within all limits" in text(reader.get(f"/dashboard/{then}"))
    assert "Exposure ₹200 crore" in text(reader.get(f"/counterparties/A/{then}"))
    assert "7.00" in text(reader.get(f"/exemptions/{then}"))
    assert "2000000000.00" in reader.get(f"/facilities/{then}&export=csv").content.decode()


def test_a_moment_that_cannot_be_read_is_refused_and_a_check_drops_it(risk):
    assert risk.get("/dashboard/?known_at=soon").status_code == 400
    assert risk.get("/check/?known_at=2025-01-01T10:00")["Location"] == "/check/?"
