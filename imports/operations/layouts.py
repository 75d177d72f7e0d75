"""Named layouts: how one system's export is read, kept for next month."""

from collections.abc import Sequence
from pathlib import Path

from django.db import transaction

from controls import audit
from controls.access import Actor, Right, require
from controls.errors import Forbidden, Invalid
from controls.models import Lender
from imports.models import SavedLayout
from imports.reader import Layout
from imports.reader.glance import glance_at


def _authorise(actor: Actor, lender: Lender) -> None:
    require(actor, Right.LOAD, lender)
    if actor.feed_source:
        raise Forbidden("A feed token may use a layout, but not change one.")


def save_layout(
    actor: Actor, lender: Lender, name: str, layout: Layout, headings: Sequence[str] = (), source: str = "main"
) -> SavedLayout:
    """Saves the layout, replacing any layout of the same name."""
    _authorise(actor, lender)
    layout = layout.lasting()
    layout.check()
    if not 0 < len(name := name.strip()) <= 100:
        raise Invalid({"layout": "A layout needs a name of at most 100 characters."})
    with transaction.atomic():
        saved = SavedLayout.objects.filter(lender=lender, name__iexact=name).first() or SavedLayout(lender=lender)
        before = saved.options
        saved.name, saved.options, saved.headings, saved.saved_by = name, layout.as_json(), list(headings), actor.name
        saved.source = source
        saved.save()
        audit.record(actor, lender, "layout.saved", name, before, saved.options)
    return saved


def remove_layout(actor: Actor, saved: SavedLayout) -> None:
    _authorise(actor, saved.lender)
    with transaction.atomic():
        saved.delete()
        audit.record(actor, saved.lender, "layout.removed", saved.name, before=saved.options)


def recognise(lender: Lender, path: Path, name: str, source: str = "main") -> SavedLayout | None:
    """The latest layout that was made for a file of this source with just these headings."""
    for saved in SavedLayout.objects.filter(lender=lender, source=source).exclude(headings=[]).order_by("-saved_at"):
        if glance_at(path, name, Layout.from_json(saved.options)).has_headings(saved.headings):
            return saved
    return None
