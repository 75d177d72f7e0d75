"""Classes and capital ratios in the stored book: as days pass with no load, and as loads change them."""

import random
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from breaches.models import Breach
from controls.access import operator
from exposures.operations import carried_totals
from exposures.operations.loading import Delivery, store
from exposures.queries import book as stored_book
from exposures.queries.positions import Figures
from exposures.queries.totals import current_totals, stored_totals
from exposures.queries.verification import differences
from exposures.recompute.queue import catch_up
from norms.book.rows import Counterparty
from norms.limits.ledger import Ledger
from norms.prudential.asset_quality import asset_quality
from norms.rulebook.files import load_rulebook
from notation.dates import today_in_india
from tests.support.books import book, capital, cr, load, loan, make_lender
from tests.support.story import ago

pytestmark = pytest.mark.django_db

TODAY, RULEBOOK = today_in_india(), load_rulebook("nbfc-ml")
STATE = Counterparty("TN", "TN", "state_government")
GUARANTEED = {"cover": "state_guarantee", "cover_provider": "TN"}


def random_book(rng):
    def day():
        return rng.choice([None, None, ago(rng.choice([0, 28, 58, 88, 360, 452, 728, 818]) + rng.randrange(-6, 3))])

    def facility():
        columns = {name: day() for name in ("overdue_since", "npa_since", "asset_date", "maturity")}
        columns |= rng.choice([{}, GUARANTEED, {"infrastructure": True, "project_repaid_percent": Decimal(5)}])
        amounts = {name: rng.randrange(50) for name in ("security_value", "asset_cost", "provision")}
        return loan(
            rng.choice("ABCD"), rng.randrange(1, 90), type=rng.choice(["term_loan", "lease"]), **columns, **amounts
        )

    parties = [STATE, *(Counterparty(id_, id_) for id_ in "ABCD")]
    return book(*(facility() for _ in range(10)), counterparties=parties)


@pytest.mark.parametrize(("seed", "in_columns"), [(0, False), (1, True), (2, False), (3, True)])
def test_stored_totals_equal_fresh_ones_on_every_day_that_passes_with_no_load(seed, in_columns, days_pass, monkeypatch):
    monkeypatch.setattr(stored_book, "FEW_PARTIES", 0 if in_columns else 1000)
    # With no RWA to work out, only the borrowers that age are measured again.
    contents = replace(
        random_book(random.Random(seed)), capital=[capital(other_assets_100=0) if seed < 2 else capital()]
    )
    lender, passed = make_lender(contents, as_of=ago(4)), 0
    for later in (1, 2, 1, 6, 31):
        days_pass(later)
        passed += later
        fresh = Ledger(contents, RULEBOOK, TODAY + timedelta(passed)).measure(if_drawn=True).book_wide()
        assert current_totals(lender, TODAY + timedelta(passed)) == fresh
        catch_up(lender)
    days = [TODAY + timedelta(later) for later in range(-4, passed + 1)]
    fresh = [Ledger(contents, RULEBOOK, day).measure(if_drawn=True).book_wide() for day in days]
    assert [stored_totals(lender, day) for day in days] == fresh
    assert asset_quality(fresh[0]) != asset_quality(fresh[-1])
    assert list(differences(lender, days[-1])) == []


def test_crar_is_breached_on_the_day_that_a_guaranteed_loan_passes_ninety_days(days_pass):
    """At 20% the loan weighs 200, so 150 of capital is 18.75% of 800. At 100% it is 9.37% of 1,600."""
    guaranteed = loan("A", 1000, overdue_since=ago(87), **GUARANTEED)
    lender = make_lender(
        book(guaranteed, counterparties=[STATE], capital=[capital(150, tier2=0, other_assets_100=600)])
    )
    assert not Breach.objects.exists()
    days_pass(5)
    catch_up(lender)
    assert set(Breach.objects.values_list("target__code", "opened_on", "peak_excess")) == {
        ("crar", TODAY + timedelta(3), cr(90)),
        ("tier1", TODAY + timedelta(3), cr(10)),
    }


def test_a_new_loan_moves_the_stored_ratio_into_breach():
    contents = book(*(loan(n, 30) for n in "ABC"), capital=[capital(150, tier2=0, other_assets_100=900)])
    lender = make_lender(contents, as_of=ago(1))
    load(lender, replace(contents, facilities=[*contents.facilities, loan("D", 11, "F9")]))
    assert list(Breach.objects.values_list("target__code", "peak_excess")) == [("crar", cr("0.15"))]
    assert next(each for each in Figures(lender, TODAY).portfolio if each.id == "crar").status == "breach"


def test_totals_carried_through_a_load_see_an_npa_spread_to_a_loan_that_did_not_change(monkeypatch):
    monkeypatch.setattr(carried_totals, "FEW_PARTIES", 0)
    project = loan("A", 100, infrastructure=True, project_repaid_percent=Decimal(5))
    contents = book(project, loan("A", 10), capital=[capital(other_assets_100=0)])
    lender = make_lender(contents, as_of=ago(1))
    unpaid = contents.facilities[1]._replace(overdue_since=ago(100))
    store(
        operator(), lender, Delivery.of(replace(contents, facilities=[contents.facilities[0], unpaid]), "main", TODAY)
    )
    totals = current_totals(lender, TODAY)
    assert (totals["weighted:credit"], asset_quality(totals).gross_npa) == (cr(110), cr(110))
