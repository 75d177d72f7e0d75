"""Within limits only through cover. Tier 1 is 1,000 crore, so a borrower may have 250 and a group 400."""

from decimal import Decimal

import pytest

from norms.book.rows import Counterparty, Limit, Membership
from tests.support.books import book, cr, loan, make_lender
from tests.support.reports import money, picked, report

pytestmark = pytest.mark.django_db
ROW = ("scope", "id", "exposure", "without_cover", "limit")


def listed(contents, keys=ROW, **settings):
    return picked(report(make_lender(contents, **settings), "within-by-cover")["rows"], *keys)


@pytest.mark.parametrize("few_parties", [1000, 0], ids=["as rows", "as a frame"])
def test_it_lists_those_whom_cover_alone_keeps_within(few_parties, monkeypatch):
    monkeypatch.setattr("exposures.queries.book.FEW_PARTIES", few_parties)
    rows = [
        loan("MARGIN", Decimal("250.000000001"), cash_margin=10),
        loan("EXACT", 250, cash_margin=10),
        loan("OVER", 300, cash_margin=10),
        loan("BACKED", 500, cover="central_guarantee"),
        loan("SWAPPED", 300, type="bond", cover="cds_current", cover_provider="BANK"),
        loan("INFRA", 320, infrastructure=True, cover="guarantee_scheme", cover_amount=40),
        loan("INSURER", 300, type="equity", cover="rbi_permission"),
        loan("PROVIDED", 300, provision=60, asset_class="Doubtful"),
        loan("G1", 230, cash_margin=30),
        loan("G2", 190),
    ]
    parties = [Counterparty(id_) for id_ in {each.counterparty_id for each in rows} - {"INSURER"}]
    parties += [Counterparty("INSURER", kind="insurer"), Counterparty("BANK", kind="bank")]
    group = [Membership("G", "G1"), Membership("G", "G2")]
    assert listed(book(*rows, counterparties=parties, memberships=group)) == [
        ("party", "BACKED", money(0), money(500), money(250)),
        ("group", "G", money(390), money(420), money(400)),
        ("party", "INFRA", money(280), money(320), money(300)),
        # The swap moves 80% of 300.
        ("party", "SWAPPED", money(60), money(300), money(250)),
        ("party", "MARGIN", "2400000000.01", "2500000000.01", money(250)),
    ]


def test_the_boards_limit_neither_lists_a_borrower_nor_hides_one():
    rows = [loan("A", 260, cash_margin=20), loan("B", 210, cash_margin=20)]
    assert listed(book(*rows, limits=[Limit("policy", "party", amount=cr(200))]), ["id"]) == [("A",)]


def test_where_there_are_several_measures_it_gives_the_one_exceeded():
    rows = [loan("A", 160, cash_margin=20), loan("A", 50, type="equity")]
    assert listed(book(*rows), ("measure", *ROW[2:]), rulebook="nbfc-2007") == [
        ("credit", money(140), money(160), money(150))
    ]
