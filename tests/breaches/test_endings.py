"""The register says "cured" only when exposure fell or the limit rose."""

import pytest

from alerts.operations.raising import raise_alerts
from breaches.models import Breach
from breaches.queries.why_closed import endings
from controls.access import operator
from controls.models import Lender
from exposures.operations.consolidation import deconsolidate
from exposures.recompute.queue import catch_up
from tests.support.books import cr
from tests.support.story import ago, loan, others, party, policy, tier1

OVER = [loan("F1", "A", 200), loan("F2", "A", 60), *others()]
GROUP = [loan("F1", "A", 210, group="G"), loan("F2", "B", 200, group="G"), *others()]
ONE_PAN = [party("A", pan="AAACA1111A"), party("B", pan="AAACA1111A"), *(party(f"X{n}") for n in range(12))]
STEEL = [loan("F1", "A", 200, sector="Steel")]


@pytest.mark.parametrize(
    ("first", "then", "ending"),
    [
        ({"facilities": OVER}, {"facilities": [OVER[0], *OVER[2:]]}, "cured"),
        ({"facilities": OVER}, {"capital": tier1(1100, 3)}, "cured"),
        ({"facilities": OVER}, {"facilities": [OVER[0], loan("F2", "X1", 60), *OVER[2:]]}, "corrected"),
        ({"facilities": OVER}, {"counterparties": [party("A", kind="central_government")]}, "corrected"),
        ({"facilities": GROUP}, {"facilities": [GROUP[0] | {"group": ""}, *GROUP[1:]]}, "regrouped"),
        ({"facilities": GROUP}, {"facilities": [loan("F1", "A", 200, group=""), *GROUP[1:]]}, "cured"),
        (
            {"facilities": [loan("F1", "A", 200), loan("F2", "B", 60)], "counterparties": ONE_PAN},
            {"counterparties": [party("B", pan="AAACB2222B")]},
            "regrouped",
        ),
        (
            {"facilities": OVER[:1], "limits": [policy("party", "A", 150)]},
            {"limits": [policy("party", "A", 200)]},
            "cured",
        ),
        (
            {"facilities": OVER[:1], "limits": [policy("party", "A", 150), policy("party", "", 240)]},
            {"limits": [policy("party", "", 240)]},
            "limit_ended",
        ),
        (
            {"facilities": STEEL, "limits": [policy("sector", "Steel", 150)]},
            {"limits": [policy("party", "", 240)]},
            "limit_ended",
        ),
        (
            {"facilities": STEEL, "limits": [policy("sector", "Steel", 150)]},
            {"facilities": [STEEL[0] | {"outstanding": cr(150)}]},
            "cured",
        ),
    ],
)
def test_how_a_breach_ended(story, first, then, ending):
    story.load(9, capital=tier1(1000), **first)
    raise_alerts(story.lender)
    story.load(3, "--yes", **then)
    assert [state for _, state in story.register()] == [ending]
    raise_alerts(story.lender)
    told = story.lender.alerts.get(kind="cured")
    assert (told.facts["ending"], "The excess was not cured" in told.text) == (ending, ending != "cured")


def test_a_breach_whose_limit_cannot_be_calculated_is_no_cure_and_raises_an_alert(story):
    story.load(9, facilities=OVER, capital=tier1(1000))
    story.edit("settings/", {"rulebook": "nbfc-bl", "effective": ago(3)}, "patch")
    raise_alerts(story.lender)
    assert story.register() == [("A", "unknown")]
    assert {"no_limits", "cured"} & {alert.kind for alert in story.lender.alerts.all()} == {"no_limits"}


@pytest.mark.parametrize("sector", ["", "Iron and steel"])
def test_a_loan_that_is_moved_out_of_a_limited_sector_is_asked_about_and_is_no_cure(story, sector):
    rest = others(sector="Trade")
    story.load(9, facilities=[*STEEL, *rest], limits=[policy("sector", "Steel", 150)], capital=tier1(1000))
    story.load(6, facilities=[STEEL[0] | {"sector": "STEEL"}, rest[0] | {"sector": "Retail"}, *rest[1:]])
    moved = [STEEL[0] | {"sector": sector}, *rest]
    assert "₹200 crore of ₹200 crore in STEEL" in story.question(3, facilities=moved)
    story.load(3, "--yes", facilities=moved)
    assert story.register() == [("sector:steel", "corrected")]


def test_a_member_that_leaves_the_consolidated_book_cures_nothing(story):
    for name in ("Parent", "Leasing"):
        story.load(9, "--lender", name, facilities=[loan("F1", "A", 200, pan="AAACA1111A")], capital=tier1(1000))
    story.run("lender", "consolidate", "Parent", "--member", "Leasing")
    story.load(9, "--lender", "Parent (consolidated)", capital=tier1(1200))
    deconsolidate(operator(), Lender.objects.get(name="Leasing"))
    catch_up(whole := story.lender.consolidated)
    assert [each.kind for each in endings(whole, Breach.objects.filter(lender=whole))] == ["corrected"]


def cut(name, where, amount):
    return policy("portfolio", name, amount) | {"where": where}


def test_a_borrower_that_leaves_a_limit_by_its_kind_is_asked_about_and_is_no_cure(story):
    rows = [loan("F1", "A", 200), *others()]
    parties = [party("A", kind="nbfc"), *(party(f"X{n}") for n in range(12))]
    story.load(9, facilities=rows, counterparties=parties, limits=[cut("NBFCs", "kind=nbfc", 150)], capital=tier1(1000))
    story.load(6, counterparties=[party("X1", kind="bank")])
    changed = [party("A", kind="company")]
    assert "A would count for less under the Board's limit “NBFCs”" in story.question(3, counterparties=changed)
    story.load(3, "--yes", counterparties=changed)
    assert story.register() == [("NBFCs", "corrected")]


def test_a_name_that_passes_to_another_limit_cures_nothing(story):
    story.load(9, facilities=STEEL, limits=[cut("Metals", "sector=Steel", 150)], capital=tier1(1000))
    story.load(3, "--yes", limits=[cut("Metals", "sector=Copper", 150)])
    assert story.register() == [("Metals", "limit_ended")]


def test_two_sources_limits_of_one_name_each_have_their_own_breach(story):
    rows = [*STEEL, loan("F2", "B", 90, sector="Copper")]
    story.load(9, facilities=rows, limits=[cut("Metals", "sector=Steel", 150)], capital=tier1(1000))
    # An upload refuses a name that is in use on its own date, and so only a backdated one can bring this about.
    story.load(12, "--source", "policy", "--yes", limits=[cut("Metals", "sector=Copper", 70)])
    assert sorted(Breach.objects.filter(voided_at=None).values_list("name", "peak_excess")) == [
        ("Metals \N{EN DASH} Facilities (sector is Copper)", cr(20)),
        ("Metals \N{EN DASH} Facilities (sector is Steel)", cr(50)),
    ]
    story.load(3, "--yes", facilities=[STEEL[0], rows[1] | {"outstanding": cr(70)}])
    assert sorted(state for _, state in story.register() if state != "void") == ["cured", "open"]
