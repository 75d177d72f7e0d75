"""A load that loosens anything needs a person, and an ordinary one does not."""

import pytest

from controls.models import Approval
from imports.exports import export_book
from imports.operations import source_rows
from imports.reader import Options, read_book
from norms.rulebook.files import load_rulebook
from tests.support.books import cr
from tests.support.story import ago, control, loan, others, party, policy, tier1

BOOK = [loan("F1", "A", 240, sanctioned=cr(240)), *others()]
PAN = "AAACA1111A"


def every(**columns):
    return [row | columns for row in BOOK]


def test_an_ordinary_day_asks_nothing(story):
    terms = {"links": control(("X1", "X2")), "limits": [policy("group", "G", 390)]}
    story.load(
        9,
        facilities=[loan("F1", "A", 260, group="G"), loan("F2", "B", 5, group="G"), *others()],
        capital=tier1(1000),
        **terms,
    )
    later = [loan("F1", "A", 240, group="G"), loan("F3", "C", 20, group="G"), *others()]
    # A new parent gives the derived group another id, and takes nobody out of it.
    terms["links"] += control(("TOP", "X1"))
    story.load(2, facilities=later, capital=tier1(1000) + tier1(1100, 80, usable_from=ago(2)), **terms)
    assert story.feed(0, [later[0] | {"outstanding": cr(230)}, *later[1:]])["state"] == "stored"
    assert (story.room("A"), story.register(), Approval.objects.count()) == (275 - 230, [("A", "cured")], 0)


@pytest.mark.parametrize(
    ("facilities", "asked"),
    [
        (BOOK[:10], "open facilities would fall from 13 to 10"),
        ([*BOOK[:10], *every(status="closed", outstanding=0)[10:]], "open facilities would fall from 13 to 10"),
        ([row | {"outstanding": row["outstanding"] / 10**5} for row in BOOK], "amount of the facilities would fall"),
        (every(cover="central_guarantee"), "exposure would fall from ₹1,440 crore to ₹0"),
        (every(cash_margin=cr(23)), "exposure would fall from ₹1,440 crore to ₹1,141 crore"),
        (
            [row | {"counterparty_id": f"T{n}"} for n, row in enumerate(BOOK)],
            "13 of the 13 facilities of main would change",
        ),
        ([loan(f"B{n}", f"T{n}", 200) for n in range(13)], "lacks 13 of the 13 open facilities"),
    ],
)
def test_a_fall_of_more_than_a_fifth_is_asked_about_and_a_feeds_waits(story, facilities, asked):
    story.load(2, facilities=BOOK, capital=tier1(1000))
    assert asked in story.question(0, facilities=facilities)
    assert (story.feed(0, facilities)["state"], story.room("A")) == ("waiting", 10)


def test_a_fall_of_just_a_fifth_is_not(story):
    story.load(2, facilities=[loan("F1", "A", 100)], capital=tier1(1000))
    story.load(1, facilities=[loan("F1", "A", 80)])
    assert "would fall" in story.question(0, facilities=[loan("F1", "A", "63.999999999")])


def test_a_large_book_is_measured_in_parts_with_the_rows_that_did_not_change(story, monkeypatch):
    monkeypatch.setattr(source_rows, "FEW_PARTIES", 0)
    monkeypatch.setattr(source_rows, "PARTIES_AT_ONCE", 3)
    story.load(2, facilities=BOOK, capital=tier1(1000))
    covered = every(cover="central_guarantee")
    assert "exposure would fall from ₹1,440 crore to ₹1,100 crore" in story.question(
        1, facilities=covered[:2] + BOOK[2:]
    )
    # 240 of 1,440 is only a sixth, although it is all of what changed.
    story.load(1, facilities=covered[:1] + BOOK[1:])


def test_a_lost_column_of_limits_or_sectors(story):
    story.load(
        2,
        facilities=every(undrawn=cr(50), sector="Steel"),
        limits=[policy("sector", "Steel", 3000)],
        capital=tier1(1000),
    )
    assert "commitments would fall" in story.question(0, facilities=every(sector="Steel"))
    assert "sector column would become blank" in story.question(0, facilities=every(undrawn=cr(50)))


def test_a_late_load_is_judged_on_today_as_well(story):
    story.load(30, facilities=BOOK[:1], capital=tier1(1000))
    story.load(20, facilities=BOOK[:1], links=control(("A", "B")))
    story.load(2, "--partial", facilities=[loan("F2", "B", 100)])
    assert "would no longer count in A group" in story.question(10, links=control(("C", "D")))


def test_a_borrower_that_leaves_a_group_matters_only_if_it_owes_something(story):
    story.load(9, facilities=BOOK, links=control(("A", "X1"), ("A", "IDLE")), capital=tier1(1000))
    story.load(5, links=control(("A", "X1")))
    assert "X1 would no longer count in A group" in story.question(0, links=control(("A", "IDLE")))


def test_a_borrower_with_only_a_hold_counts_as_owing(story):
    story.load(9, facilities=BOOK, links=control(("A", "X1"), ("A", "NEW")), capital=tier1(1000))
    story.sanction("APP-1", "NEW", 50)
    assert "NEW would no longer count" in story.question(0, links=control(("A", "X1")))


def test_a_borrower_that_is_split(story):
    book = [*BOOK, loan("F2", "A2", 5), loan("F3", "A", 1)]
    parties = [party("A", pan=PAN), party("A2", pan=PAN), *(party(f"X{n}") for n in range(12))]
    story.load(9, facilities=book, counterparties=parties, capital=tier1(1000))
    assert "would be split into A and A2" in story.question(0, counterparties=[party("A2", pan="AAACB2222B")])
    assert "F3 from A to A9" in story.question(0, facilities=[*book[:-1], loan("F3", "A9", 1)])


def test_a_borrower_that_becomes_exempt(story):
    story.load(9, facilities=BOOK, capital=tier1(1000))
    assert "A would become exempt" in story.question(0, counterparties=[party("A", kind="central_government")])
    guaranteed = loan("F9", "X1", 1, cover="state_guarantee", cover_provider="A")
    assert "A would become exempt" in story.question(0, facilities=[*BOOK, guaranteed])
    story.load(0, counterparties=[party("A", kind="company")])
    story.load(0, facilities=[*BOOK, guaranteed])
    assert story.get("counterparties/A/")["kind"] == "company"


@pytest.mark.parametrize(
    "limits", [[policy("party", "X1", 120)], [policy("party", "A", 246)]], ids=["ends", "is raised"]
)
def test_a_board_limit_that(story, limits):
    story.load(9, facilities=BOOK, limits=[policy("party", "A", 245)], capital=tier1(1000))
    assert "Board limits would end or be raised" in story.question(0, limits=limits)
    story.load(0, limits=[policy("party", "A", 244)])


def test_an_old_book_that_changes_todays_capital_or_rulebook(story):
    story.load(9, facilities=BOOK, capital=tier1(1000))
    assert "today's capital from ₹1,000 crore" in story.question(20, facilities=BOOK, capital=tier1(2000, 100))
    assert "today's rulebook from nbfc-ml to nbfc-ml-ifc" in story.question(
        20, "--rulebook", "nbfc-ml-ifc", facilities=BOOK
    )


def test_a_layout_applies_by_itself_only_to_its_own_source(story):
    story.load(2, facilities=[loan("F1", "A", 100)], capital=tier1(1000))
    saving = ("--source", "psu", "--set", "cover=central_guarantee", "--save-layout", "guaranteed")
    story.load(2, *saving, facilities=[loan("P1", "P", 50)])
    assert (story.feed(0, [loan("F1", "A", 240)])["layout"], story.room("A")) == ("", 10)


def test_a_preview_with_no_capital_does_not_speak_of_no_breaches(story):
    story.load(2, facilities=BOOK, capital=tier1(1000, 5))
    said = story.load(30, "--dry-run", facilities=BOOK)
    assert ("cannot be worked out" in said, "No breach" in said) == (True, False)


@pytest.mark.parametrize(
    ("change", "asked"),
    [({"group": ""}, "would no longer count in the group G"), ({"pan": "AAACB2222B"}, "would be split")],
)
def test_what_loosens_only_the_consolidated_book(story, change, asked):
    """A owes nothing to the parent, and 200 to its leasing company."""
    repaid, rest = loan("F1", "A", 0, status="closed", group="G", pan="AAACA1111A"), [loan("F2", "B", 200, group="G")]
    story.load(9, "--lender", "Parent", facilities=[repaid, *rest], capital=tier1(1000))
    story.load(9, "--lender", "Leasing", facilities=[loan("F1", "Z", 200, pan="AAACA1111A")], capital=tier1(1000))
    story.run("lender", "consolidate", "Parent", "--member", "Leasing")
    said = story.question(2, "--lender", "Parent", facilities=[repaid | change, *rest])
    assert ("In the consolidated book" in said, asked in said) == (True, True)


def test_the_first_loan_to_a_borrower_that_was_only_inferred_to_be_a_state(story):
    guaranteed = [loan(id_, "B", 1, cover="state_guarantee", cover_provider=id_) for id_ in ("A", "KERALA")]
    story.load(9, "--source", "treasury", facilities=guaranteed, capital=tier1(1000))
    story.load(9, "--source", "treasury", counterparties=[party("KERALA", kind="state_government")])
    story.load(5, facilities=[loan("F2", "KERALA", 260)])
    assert "What A owes would be exempt" in story.question(2, "--partial", facilities=[loan("F1", "A", 260)])


def test_a_file_that_would_undo_a_correction_of_capital(story):
    story.load(9, facilities=BOOK, capital=tier1(1200))
    story.edit(f"capital/{ago(200)}/", {"lines": [{"item": "tier1", "amount": cr(1000)}]}, "patch")
    assert "restates accounts" in story.question(0, facilities=BOOK, capital=tier1(1200))
    assert story.room("A") == 10


def cut(**columns):
    return [policy("portfolio", "Ours", 3000) | columns]


@pytest.mark.parametrize(
    ("limit", "column", "value", "ordinary", "asked"),
    [
        ({"each": "tag.home_state"}, "tag.HomeState", "Kerala", "KERALA", "home state column would become blank or"),
        ({"where": "sub_sector=Solar"}, "sub_sector", "Solar", "solar", "sub-sector column would become blank or"),
        ({"where": "rating=A"}, "rating", "CRISIL A", "CRISIL BBB", "rating column would become blank for"),
        ({"where": "years>5"}, "maturity", "2040-01-01", "2041-01-01", "maturity column would become blank for"),
        ({"where": "unlisted=yes"}, "unlisted", "yes", "Y", "unlisted column would become blank or"),
    ],
)
def test_a_lost_column_that_a_limit_on_a_cut_turns_on(story, limit, column, value, ordinary, asked):
    story.load(5, facilities=every(**{column: value, "tag.desk": "1"}), limits=cut(**limit), capital=tier1(1000))
    assert asked in story.question(2, facilities=every(**{"tag.desk": "1"}))
    story.load(0, facilities=every(**{column: ordinary}))


def test_a_column_that_a_stored_limit_names_is_not_left_unread_in_silence(story):
    story.load(5, facilities=BOOK, limits=cut(each="tag.state"), capital=tier1(1000))
    said = story.load(0, facilities=every(State="Kerala"))
    assert "a Board limit turns on tag.state. If they are the same, give --prefer tag.state=State" in said


def test_a_related_party_stays_one_unless_a_person_says_otherwise(story):
    related = [BOOK[0] | {"related_party": "Y"}, *(row | {"related_party": "N"} for row in BOOK[1:])]
    story.load(5, facilities=related, capital=tier1(1000))
    story.load(4, facilities=BOOK)
    assert "A would no longer be a related party" in story.question(2, facilities=every(related_party="N"))
    story.feed(0, every(related_party="N"))
    assert story.check("A", 6).data["verdict"] == "needs_board"


def test_an_export_keeps_the_tags_and_the_related_parties(story, tmp_path):
    rows = [
        BOOK[0] | {"tag.state": "Goa", "related_party": "Y", "sector_head": "services"},
        BOOK[1] | {"tag.desk": "007"},
    ]
    story.load(0, facilities=rows, capital=tier1(1000))
    export_book(story.lender, ago(0), path := tmp_path / "book.xlsx")
    found = read_book(path, Options(), load_rulebook("nbfc-ml")).book
    assert [(each.tags, each.sector_head) for each in found.facilities] == [("state=Goa", "services"), ("desk=007", "")]
    assert [each.counterparty_id for each in found.counterparties if each.is_related] == ["A"]


@pytest.mark.parametrize(
    ("was", "now", "columns", "asked"),
    [
        ("firm", "company", {"type": "equity"}, "under RBI's limit “No capital in a partnership firm"),
        ("company", "bank", {"type": "guarantee"}, "under the capital ratios"),
    ],
)
def test_a_new_kind_that_lifts_a_prohibition_or_lowers_a_weight(story, was, now, columns, asked):
    capital = tier1(1000) + tier1(0, item="other_assets_100")
    story.load(9, facilities=[loan("F1", "A", 5, **columns)], counterparties=[party("A", kind=was)], capital=capital)
    assert asked in story.question(0, counterparties=[party("A", kind=now)])


def test_a_lost_column_that_only_the_consolidated_book_limits(story):
    for name in ("Parent", "Leasing"):
        story.load(9, "--lender", name, facilities=every(sector="Steel"), capital=tier1(1000))
    story.run("lender", "consolidate", "Parent", "--member", "Leasing")
    story.load(9, "--lender", "Parent (consolidated)", capital=tier1(2000), limits=[policy("sector", "Steel", 3000)])
    for name in ("Parent", "Leasing"):
        assert "sector column would become blank" in story.question(0, "--lender", name, facilities=BOOK)
