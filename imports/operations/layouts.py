"""Named layouts: how one system's export is read, kept for next month."""

from collections.abc import Sequence

from django.db import transaction

from controls import audit
from controls.access import Actor, Right, require
from controls.errors import Forbidden, Invalid
from controls.models import Lender
from imports.models import SavedLayout
from imports.reader import Layout


def _authorise(actor: Actor, lender: Lender) -> None:
    require(actor, Right.LOAD, lender)
    if actor.feed_source:
        raise Forbidden("A feed token may use a layout, but not change one.")


def save_layout(actor: Actor, lender: Lender, name: str, layout: Layout, headings: Sequence[str] = ()) -> SavedLayout:
    """Replaces the one of that name, if there is one."""
    _authorise(actor, lender)
    layout.check()
    if not 0 < len(name := name.strip()) <= 100:
        raise Invalid({"layout": "A layout needs a name of at most 100 characters."})
    with transaction.atomic():
        saved = lender.layouts.filter(name__iexact=name).first() or SavedLayout(lender=lender, options=None)
        before = saved.options
        saved.name, saved.options, saved.headings, saved.saved_by = name, layout.as_json(), list(headings), actor.name
        saved.save()
        audit.record(actor, lender, "layout.saved", name, before, saved.options)
    return saved


def remove_layout(actor: Actor, saved: SavedLayout) -> None:
    _authorise(actor, saved.lender)
    with transaction.atomic():
        saved.delete()
        audit.record(actor, saved.lender, "layout.removed", saved.name, before=saved.options)
