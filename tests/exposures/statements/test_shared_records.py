"""Capital, settings, counterparties, memberships and named policies, whatever order they arrive in.

With Tier 1 at 1,000 a borrower may have 250, and a group 400.
"""

import pytest

from controls.access import operator
from controls.models import Lender
from exposures.operations.consolidation import consolidate
from exposures.operations.verification import verify_positions
from norms.book.rows import Counterparty
from tests.support import books
from tests.support.books import cr, whole_ledger
from tests.support.people import client_as, make_user
from tests.support.reading import text
from tests.support.story import ago, control, loan, others, party, policy, tier1

PAN = "AAACA1111A"


def test_an_old_books_provisional_capital_does_not_replace_audited_accounts(story):
    story.load(10, facilities=[loan("F1", "A", 190)], capital=tier1(1000, 500) + tier1(800))
    old = tier1(1000, 500, status="audited") + tier1(820, status="provisional")
    assert "is not used" in story.load(100, facilities=[loan("F1", "A", 100)], capital=old)
    assert story.room("A") == 200 - 190


def test_of_equally_good_accounts_those_in_the_later_book_count(story):
    story.load(10, facilities=[loan("F1", "A", 190)], capital=tier1(800))
    story.load(100, facilities=[loan("F1", "A", 100)], capital=tier1(1000))
    assert story.room("A") == 10


def test_a_person_can_correct_the_status_of_accounts(story):
    story.load(10, facilities=[loan("F1", "A", 190)], capital=tier1(800, 300) + tier1(1000))
    story.edit(f"capital/{ago(200)}/", {"status": "provisional"}, "patch")
    assert story.room("A") == 10


@pytest.mark.parametrize("accounts_of", [85, 30, 10], ids=["earlier", "the same date", "later"])
def test_a_stand_in_gives_way_once_accounts_recorded_after_it_are_usable(story, accounts_of):
    story.load(30, "--tier1", "1000 crore", facilities=[loan("F1", "A", 190)])
    story.load(0, capital=tier1(800, accounts_of, usable_from=ago(5)))
    bases = [whole_ledger(story.lender, ago(days)).capital.base for days in (6, 5)]
    assert (bases, story.room("A")) == ([cr(1000), cr(800)], 10)
    assert "Used only until accounts" in text(client_as(make_user("dev", "board", story.lender)).get("/capital/"))
    story.reverse()
    assert story.room("A") == 60


def test_a_stand_in_gives_way_to_accounts_entered_by_hand_and_the_preview_says_so(story):
    story.load(30, "--tier1", "1000 crore", facilities=[loan("F1", "A", 210)])
    accounts = {
        "as_of": ago(85),
        "status": "audited",
        "usable_from": ago(5),
        "lines": [{"item": "tier1", "amount": cr(800)}],
    }
    assert "breach" in str(story.edit("capital/", accounts | {"preview": True}))
    story.edit("capital/", accounts)
    assert story.register() == [("A", "open")]


@pytest.mark.parametrize("accounts_of", [85, 30])
def test_a_stand_in_stays_beside_accounts_that_do_not_count(story, accounts_of):
    story.load(30, "--tier1", "800 crore", facilities=[loan("F1", "A", 190)])
    story.load(0, capital=tier1(1000, accounts_of, status="provisional"))
    assert story.room("A") == 10


def test_a_stand_in_outranks_older_accounts_recorded_before_it(story):
    story.load(30, facilities=[loan("F1", "A", 190)], capital=tier1(1000))
    story.load(5, "--tier1", "800 crore", facilities=[loan("F1", "A", 190)])
    assert story.room("A") == 10
    assert "older than the figure in use" in story.question(0, facilities=[loan("F1", "A", 190)], capital=tier1(1000))


def test_reversing_a_load_takes_its_capital_away(story):
    story.load(5, facilities=[loan("F1", "A", 240)], capital=tier1(1000))
    story.load(1, facilities=[loan("F1", "A", 241)], capital=tier1(1000) + tier1(10000, 80))
    story.reverse()
    assert story.room("A") == 10


def test_a_backdated_rulebook_runs_past_a_change_of_another_setting(story):
    story.load(40, facilities=[loan("F1", "A", 190)], capital=tier1(1000))
    story.edit("settings/", {"hold_days": 45}, "patch")
    story.load(5, "--rulebook", "nbfc-ul", facilities=[loan("F1", "A", 191)])
    assert (story.room("A"), story.get("settings/")["hold_days"]) == (200 - 191, 45)


def test_another_sources_blank_cells_erase_nothing(story):
    parties = [party("A1", pan=PAN, name="Alpha", kind="nbfc"), party("A2", pan=PAN, name="Alpha", kind="nbfc")]
    story.load(
        10, facilities=[loan("F1", "A1", 100), loan("F2", "A2", 140)], counterparties=parties, capital=tier1(1000)
    )
    blank = [party("A2", pan="", name="", kind=""), party("T", pan="AAACT2222T", name="Tapti", kind="company")]
    story.load(0, "--source", "treasury", facilities=[loan("B1", "A2", 5, type="bond")], counterparties=blank)
    assert whole_ledger(story.lender, ago(0)).parties.records["A2"] == Counterparty("A2", "Alpha", "nbfc", pan=PAN)
    assert story.room("A1") == 5


def test_an_id_is_not_a_name(story):
    story.load(10, facilities=[loan("F1", "A", 1, counterparty_name="Alpha Steel")], capital=tier1(1000))
    story.load(5, facilities=[loan("F1", "A", 1)], counterparties=[party("A", name="A")])
    assert story.get("counterparties/A/")["name"] == "Alpha Steel"


def test_a_pan_outlasts_the_reversal_of_one_of_two_loads_that_gave_it(story):
    tables = {"counterparties": [party("A1", pan=PAN), party("A2", pan=PAN)]}
    story.load(20, facilities=[loan("F1", "A1", 100), loan("F2", "A2", 140)], capital=tier1(1000))
    story.load(10, "--source", "kyc", **tables)
    first = story.last_load
    story.load(5, "--source", "kyc", **tables)
    story.reverse(first)
    assert (story.room("A1"), whole_ledger(story.lender, ago(6)).parties["A1"].pan) == (10, "")


def test_a_backdated_merge_runs_past_a_later_change_of_address(story):
    story.load(40, facilities=[loan("F1", "A1", 100), loan("F2", "A2", 140)], capital=tier1(1000))
    story.edit("counterparties/A2/", {"address": "12 Mount Road, Chennai"}, "patch")
    story.edit("counterparties/A2/", {"merged_into": "A1", "effective": ago(30)}, "patch")
    assert (story.room("A1"), story.get("counterparties/A2/")["address"]) == (10, "12 Mount Road, Chennai")


def test_a_correction_of_one_column_does_not_hide_a_late_books_balance(story):
    story.load(30, facilities=[loan("F1", "A", 100)], capital=tier1(1000))
    story.edit("facilities/F1/", {"rating": "AA"}, "patch")
    story.load(1, facilities=[loan("F1", "A", 240)])
    assert (story.room("A"), story.get("facilities/F1/")["rating"]) == (10, "AA")
    story.reverse()
    assert (story.room("A"), story.get("facilities/F1/")["rating"]) == (150, "AA")


def test_a_borrower_whose_loan_is_repaid_stays_in_its_group(story):
    rest = [loan("F2", "B", 200, group="G"), *others(group="")]
    story.load(10, facilities=[loan("F1", "A", 5, group="G"), *rest], capital=tier1(1000))
    story.load(10, "--source", "treasury", facilities=[loan("B1", "A", 170, type="bond")])
    story.load(0, facilities=rest)
    assert story.room("A") == 400 - 370


def test_a_memberships_file_takes_a_borrower_out_only_by_saying_so(story):
    members = [party("A", group="G"), party("B", group="G")]
    story.load(10, facilities=[loan("F1", "A", 170), loan("F2", "B", 200)], memberships=members, capital=tier1(1000))
    assert "stay in their groups: B" in story.load(5, memberships=members[:1])
    assert story.room("A") == 30
    story.load(0, "--yes", memberships=[members[0], party("B", group="G", until=ago(0))])
    assert story.room("A") == 80


def test_a_merge_in_a_consolidated_book_outlasts_a_members_change(db):
    parent = books.make_lender(books.book(books.loan("A", 100)), "Parent", ago(9))
    child = books.make_lender(books.book(books.loan("Z", 140)), "Child", ago(9))
    whole = consolidate(operator(), parent, [child])
    copy = whole_ledger(whole, ago(0)).parties.records[f"{child.prefix}Z"]
    books.edit(whole, copy, copy._replace(merged_into=f"{parent.prefix}A"), ago(5))
    own = whole_ledger(child, ago(0)).parties.records["Z"]
    books.edit(Lender.objects.get(pk=child.pk), own, own._replace(address="Salem"), ago(2))
    assert whole_ledger(whole, ago(0)).parties.records[copy.counterparty_id] == copy._replace(
        address="Salem", merged_into=f"{parent.prefix}A"
    )


class TestAPolicyWhoseGroupGoes:
    """A and B owe 60 each, under a Board limit of 150."""

    LOANS = (loan("F1", "A", 60), loan("F2", "B", 60))

    @pytest.mark.parametrize("left", [control(("A", "B")), control(("X", "Y"))], ids=["together", "apart"])
    def test_its_head_leaves(self, story, left):
        links, limits = control(("H", "A"), ("A", "B")), [policy("group", "auto:H", 150)]
        story.load(5, facilities=self.LOANS, links=links, limits=limits, capital=tier1(1000))
        story.load(2, "--yes", links=left, limits=limits)
        assert story.room("A") == 30
        story.load(1, facilities=[self.LOANS[0], loan("F2", "B", 100)])
        assert story.register() == [("former:auto:H", "open")]
        assert verify_positions(story.lender, every_load=True) == []
        page = client_as(make_user("dev", "risk", story.lender)).get("/groups/former:auto:H/")
        assert "Former members of H group" in text(page)
        story.run("report", "large-exposures", "--format", "json", "--output", story.folder / "return.json")
        listed = (story.folder / "return.json").read_text()
        assert '"B"' in listed
        assert "former" not in listed
        story.edit("limits/policy|group|auto:H|/", method="delete")
        assert (story.room("A"), story.register()) == (190, [("former:auto:H", "limit_ended")])

    def test_it_is_renamed_after_it_has_grown(self, story):
        story.load(9, facilities=[self.LOANS[0] | {"group": "G"}], capital=tier1(1000))
        story.edit("limits/", policy("group", "G", 150))
        story.load(5, facilities=[row | {"group": "G"} for row in self.LOANS])
        story.load(0, "--yes", facilities=[row | {"group": "Ganga"} for row in self.LOANS])
        assert story.room("B") == 30

    def test_a_feed_puts_it_inside_a_group_with_a_looser_one(self, story):
        book = [*(row | {"group": ""} for row in self.LOANS), loan("F3", "C", 10, group="BIG")]
        limits = [policy("group", "auto:A", 150), policy("group", "BIG", 380)]
        story.load(5, facilities=book, links=control(("A", "B")), limits=limits, capital=tier1(1000))
        assert story.feed(0, [book[0] | {"group": "BIG"}, *book[1:]])["state"] == "stored"
        assert (story.room("A"), story.room("C")) == (30, 240)
