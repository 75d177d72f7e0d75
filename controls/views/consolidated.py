"""The switch between a lender's own book and the consolidated one, for users who have been given both."""

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path, reverse
from django.utils.http import urlencode

from controls.access import Right
from controls.models import Lender
from controls.views.page_context import PageContext, page, page_context_of, turn_to
from ui.declarations import Entry, Panel, declared


def _pair(request: HttpRequest, viewer: PageContext) -> tuple[Lender, Lender] | None:
    """The solo book and the consolidated book. Seen from the consolidated book, solo is the member last viewed."""
    lender, given = viewer.lender, viewer.actor.lenders
    if parent := lender.consolidates_id:
        members = [each for each in given if parent in (each.pk, each.parent_id)]
        members.sort(key=lambda each: (each.pk != request.session.get("solo"), each.pk != parent))
        return (members[0], lender) if members else None
    return next(((lender, each) for each in given if each.consolidates_id == (lender.parent_id or lender.pk)), None)


def switch(request: HttpRequest, _: None) -> dict[str, Any] | None:
    viewer = page_context_of(request)
    if viewer is None:
        return None
    context = {"can_switch": _pair(request, viewer), "members": viewer.lender.constituents}
    return context if any(context.values()) else None


@page(Right.READ_POSITIONS, ("POST",))
def switch_basis(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    """Switches books, keeping the date and menu section. A record's page is not kept, as ids differ between books."""
    if (pair := _pair(request, viewer)) is None:
        raise Http404("You have not been given both books.")
    solo, whole = pair
    request.session["solo"] = solo.pk
    turn_to(request, whole if request.POST.get("basis") == "consolidated" else solo)
    entries: tuple[Entry, ...] = declared("navigation")
    lists = (reverse(each.url_name) for each in entries)
    back = max((url for url in lists if request.POST.get("page", "").startswith(url)), key=len, default="/")
    return redirect(back if viewer.as_of == viewer.today else f"{back}?{urlencode({'as_of': str(viewer.as_of)})}")


urlpatterns = [path("lender/basis/", switch_basis, name="switch-basis")]
panels = [Panel("basis", "controls/basis_switch.html", switch)]
