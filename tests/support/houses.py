"""Business houses for tests, and the steps of a change made on a page."""

from decimal import Decimal

from controls.access import Actor
from controls.approvals import approve
from controls.models import User
from exposures.queries.positions import Figures
from exposures.recompute.queue import catch_up
from norms.book.rows import Counterparty, Link
from notation.dates import today_in_india
from tests.support.books import book, loan
from tests.support.reading import confirm, submit


def votes(holder, company, percent, **columns):
    return Link(holder, "votes", company, Decimal(percent), **columns)


def conglomerate():
    """350 companies that owe 1 crore each: a head, 12 holding companies, and the rest spread under those."""
    ids = [f"K{number:03}" for number in range(350)]
    parents = ["K000"] * 12 + [ids[1 + number % 12] for number in range(13, 300)] + ids[13:63]
    links = [votes(parent, id_, 51 + n % 50) for n, (parent, id_) in enumerate(zip(parents, ids[1:], strict=True))]
    parties = [Counterparty(id_, f"Kalpavrik Company {id_[1:]} Pvt Ltd") for id_ in ids]
    return book(*(loan(id_, 1) for id_ in ids), counterparties=parties, links=links)


def previewed(client, url, **typed):
    return submit(client.get(url), **{"why": "A test", **typed})


def confirmed(client, url, **typed):
    return confirm(previewed(client, url, **typed))


def approve_latest(lender, name="risk2"):
    approve(Actor(User.objects.get(username=name)), lender.approvals.first())
    catch_up(lender)


def members(lender, scope="group", day=None):
    return {each.id: "".join(each.members) for each in Figures(lender, day or today_in_india()).positions(scope)}
