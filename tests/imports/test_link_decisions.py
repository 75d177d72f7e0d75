"""A link that a person confirmed, rebutted or ended, and the files that come after."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from controls.models import Approval, Lender, Load
from exposures.models import LimitVersion
from exposures.operations.verification import verify_positions
from notation.dates import today_in_india
from sanctions.queries.checks import answer_for
from tests.imports.files import loans
from tests.imports.reader.writers import zipped
from tests.support.books import cr, edit, proposal, whole_ledger
from tests.support.command import headroom
from tests.support.people import api_as, make_user

pytestmark = pytest.mark.django_db
TODAY = today_in_india()
# P2 owes 150 and P1 200. Alone P2 may have 25% of 1,000; together they may have 40%.
APART, TOGETHER = 100, 50


def ago(days):
    return TODAY - timedelta(days)


def links(status, percent=60, reason=""):
    ours = f"P1,votes,P2,{percent},{status},{reason}\n" if status else ""
    return f"from_id,kind,to_id,percent,status,reason\nP3,control,P4,,,\n{ours}"


@pytest.fixture
def load(tmp_path):
    def run(content, days_ago, *options, code=0):
        (tmp_path / "facilities.csv").write_text(loans(200, 150, 1, 1))
        (tmp_path / "links.csv").write_text(content)
        capital = () if Load.objects.exists() else ("--tier1", "1000 crore")
        done = headroom("import", tmp_path, "--as-of", ago(days_ago), *capital, *options)
        assert done.code == code, done.err
        return done.err

    return run


def link_on(day):
    return next((each for each in whole_ledger(Lender.objects.get(), day).book.links if each.from_id == "P1"), None)


def decide(days_ago, **columns):
    """With no columns, it ends the link."""
    old = link_on(TODAY)
    new = old._replace(reason="Seen in the annual return", **columns) if columns else None
    edit(Lender.objects.get(), old, new, ago(days_ago), "main")


def room():
    return answer_for(Lender.objects.get(), proposal("P2", 1)).max_amount / cr(1)


def reverse_last():
    assert headroom("loads", "reverse", Load.objects.latest("pk").pk).code == 0


@pytest.mark.parametrize("dates", [(3, 0), (10, 8)], ids=["dated after it", "dated before it"])
@pytest.mark.parametrize(
    ("said", "finding", "wanted"),
    [
        ("suspected", {"status": "confirmed"}, TOGETHER),
        ("confirmed", {"status": "rebutted"}, APART),
        ("confirmed", {"until": ago(5)}, APART),
        ("confirmed", {}, APART),
    ],
    ids=["confirmed", "rebutted", "given an end", "ended"],
)
def test_a_finding_outlasts_files_that_repeat_themselves(load, said, finding, wanted, dates):
    load(links(said), 30)
    decide(5, **finding)
    for days_ago in dates:
        told = load(links(said, reason=f"Run {days_ago}"), days_ago)
        assert (room(), link_on(ago(6)).status) == (wanted, said)
        assert "entered by hand" not in told
    assert verify_positions(Lender.objects.get(), every_load=True) == []


@pytest.mark.parametrize("options", [(), ("--partial",)])
def test_the_last_of_several_findings_stands_from_the_files_own_date(load, options):
    load(links("suspected"), 30)
    decide(30, status="rebutted")
    decide(30, status="confirmed")
    load(links("suspected"), 2, *options)
    load(links("suspected"), 1)
    assert room() == TOGETHER


def test_a_finding_outlasts_a_repeat_that_was_loaded_ahead(load):
    load(links("suspected"), 30)
    load(links("suspected"), -3)
    decide(0, status="confirmed")
    assert link_on(ago(-3)).status == "confirmed"


@pytest.mark.parametrize("news", [links("rebutted"), links("suspected", 40), links(None)])
def test_a_file_with_other_news_undoes_a_finding_only_when_confirmed(load, news):
    load(links("suspected"), 30)
    decide(5, status="confirmed")
    assert "P1, P2 would no longer count in P1 group" in load(news, 2, code=2)
    assert room() == TOGETHER
    load(news, 2, "--yes")
    assert room() == APART
    reverse_last()
    load(links("suspected"), 1)
    assert room() == TOGETHER


def test_a_file_that_comes_to_agree_takes_the_link_over(load):
    load(links("confirmed"), 30)
    decide(5, status="rebutted")
    load(links("rebutted", reason="Seen in the annual return"), 3)
    load(links("confirmed"), 1, "--yes")
    assert room() == TOGETHER


def test_an_ended_link_that_the_source_drops_and_then_states_again_counts(load):
    load(links("confirmed"), 30)
    decide(20)
    load(links(None), 10)
    load(links("confirmed"), 1, "--yes")
    assert room() == TOGETHER


@pytest.mark.parametrize("correction", [{"percent": Decimal(40)}, {"start": ago(-9)}])
def test_any_other_correction_gives_way_to_the_next_file(load, correction):
    load(links("confirmed"), 30)
    decide(5, **correction)
    assert "entered by hand in the links: P1 has votes in P2" in load(links("confirmed"), 1)
    assert room() == TOGETHER


def test_reversing_a_repeat_leaves_the_finding(load):
    load(links("suspected"), 30)
    decide(5, status="confirmed")
    load(links("suspected"), 10)
    reverse_last()
    assert room() == TOGETHER


def test_a_files_dispensation_is_for_the_group_that_a_finding_made(load, tmp_path):
    load(links("suspected"), 30)
    decide(5, status="confirmed")
    (tmp_path / "limits.csv").write_text("kind,scope,target,percent,reason\nrbi_dispensation,group,auto:P1,45,Letter\n")
    load(links("suspected"), 1)
    assert LimitVersion.objects.known().get().row.members == ("P1", "P2")


def test_a_feed_that_repeats_itself_asks_nobody(load):
    load(links("suspected"), 30)
    decide(5, status="confirmed")
    feed = api_as(make_user("asha", "risk", Lender.objects.get()), "main")
    for content, waiting in ((links("suspected"), 0), (links(None), 1)):
        file = SimpleUploadedFile("book.zip", zipped({"facilities.csv": loans(200, 150, 2, 1), "links.csv": content}))
        feed.post("/api/v1/imports/", {"file": file, "as_of": ago(1 - waiting)}, format="multipart")
        assert (room(), Approval.objects.count()) == (TOGETHER, waiting)
