"""One breach: its course, and the form on which risk staff follow it up."""

from datetime import date

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse

from breaches.models import Breach, FollowUp
from breaches.operations.follow_ups import record_follow_up
from breaches.queries import register
from breaches.views.register import OUTCOMES, SHADES, ceiling_of
from controls.access import Right
from controls.views.page_context import FORM, PageContext, page, refusals_shown
from controls.views.record_form import text
from controls.views.rows import Event, changed_values
from norms.limits.breaches import CAUSES
from norms.prudential.requirements import MINIMA
from notation.printing import long_date
from ui.forms import DayField, SectionedForm
from ui.tabs import tabs

STEPS_SHOWN = 60


class FollowUpForm(SectionedForm):
    sections = {
        "The plan to cure it": ("owner", "target_date", "plan"),
        "The report to RBI": ("rbi_reported_on", "rbi_reference"),
        "The Board": ("board_noted_on", "board_reference"),
    }

    owner = text("Owner", "The person or office that is responsible for it.")
    plan = forms.CharField(label="Plan", required=False, max_length=2000, widget=forms.Textarea({"rows": 4}))
    target_date = DayField(label="Target date", required=False)
    rbi_reported_on = DayField(label="Reported to RBI on", required=False)
    rbi_reference = text("Reference of the report")
    board_noted_on = DayField(label="Noted by the Board on", required=False)
    board_reference = text("Minute")
    reason = text("Note for the history", length=1000)
    seen = forms.IntegerField(min_value=0, widget=forms.HiddenInput)


def _in_words(follow_up: FollowUp) -> dict[str, str]:
    return {
        str(FollowUpForm.base_fields[name].label): long_date(value) if isinstance(value, date) else value or ""
        for name, value in follow_up._asdict().items()
    }


def _history(breach: Breach) -> list[Event]:
    events, before = [Event("Breach found in the book", breach.recorded_at, "", "", [])], FollowUp()
    for version in breach.follow_ups.all():
        changes = changed_values(_in_words(before), _in_words(version.row))
        events.append(Event("Followed up", version.recorded_at, version.recorded_by, version.reason, changes))
        before = version.row
    if breach.restated_at:
        verb = "Made void" if breach.restated_at == breach.voided_at else "Worked out again"
        events.append(Event(f"{verb} by an upgrade that corrected a rule", breach.restated_at, "", "", []))
    if breach.voided_at and breach.voided_at != breach.restated_at:
        events.append(Event("Made void by a correction", breach.voided_at, "", "", []))
    return sorted(events, key=lambda event: event.when, reverse=True)


def _position_url(entry: register.Entry, today: date) -> str:
    """Links to the position on the breach's last day, because a cured position may no longer exist."""
    target = entry.breach.target
    url = reverse("portfolio-limit" if target.scope == "portfolio" else target.scope, args=[target.code])
    return url if entry.last_day == today else f"{url}?as_of={entry.last_day}"


def _found(viewer: PageContext, pk: int) -> Breach:
    return get_object_or_404(viewer.lender.breaches.select_related("target"), pk=pk)


@page(Right.READ_POSITIONS)
def breach_page(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    breach = _found(viewer, pk)
    day = max(min(viewer.as_of, viewer.today), breach.opened_on)
    [entry] = register.entries(viewer.lender, [breach], day)
    course = register.excesses([breach], date.min, day).get(pk, [])
    shown = tabs(request, {"breach": "The breach", "history": "History"})
    alike = register.of_target(
        register.breaches_between(viewer.lender, breach.opened_on, entry.last_day),
        viewer.lender,
        breach.target.scope,
        breach.target.code,
    )
    actions = [("Follow up", reverse("breach-follow-up", args=[pk]))] * viewer.may["change"]
    context = {
        "kicker": f"Breach {pk} · {ceiling_of(breach)}",
        "title": breach.name,
        "actions": actions + [("Open the position", _position_url(entry, viewer.today))] * (entry.state != "void"),
        "entry": entry,
        "state": OUTCOMES[entry.outcome],
        "shade": SHADES[entry.outcome],
        "cause": CAUSES[breach.cause],
        "viewer": viewer,
        "not_yet": viewer.as_of < breach.opened_on,
        "follow_up": _in_words(entry.follow_up),
        "is_minimum": breach.target.scope == "portfolio" and breach.target.code in MINIMA,
        "course": course[-STEPS_SHOWN:],
        "earlier_steps": max(0, len(course) - STEPS_SHOWN),
        "others": [(each, ceiling_of(each)) for each in alike.filter(voided_at=None).exclude(pk=pk)],
        "tabs": shown,
        "history": _history(breach) if shown.current == "history" else (),
    }
    return render(request, "breaches/breach.html", context)


@page(Right.CHANGE, FORM, today_only=True)
def follow_up(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    breach = _found(viewer, pk)
    versions = list(breach.follow_ups.all())
    stored = versions[-1].row if versions else FollowUp()
    data = request.POST.copy() if request.method == "POST" else None
    form = FollowUpForm(data, initial=stored._asdict() | {"seen": len(versions)})
    overtaken = False
    if data is not None and form.is_valid():
        typed = form.cleaned_data
        with refusals_shown(form):
            changes = {name: typed[name] for name in FollowUp._fields}
            record_follow_up(viewer.actor, breach, changes, typed["reason"], typed["seen"])
            messages.success(request, "The follow-up is recorded.")
            return redirect("breach", pk)
        overtaken, data["seen"] = typed["seen"] != len(versions), str(len(versions))
    context = {
        "kicker": f"Breach {pk} · {ceiling_of(breach)}",
        "title": f"Follow up {breach.name}",
        "lede": f"It opened on {long_date(breach.opened_on)}. Earlier entries stay in its history.",
        "form": form,
        "theirs": _in_words(stored) if overtaken else None,
        "submit": "Record",
        "cancel_url": reverse("breach", args=[pk]),
    }
    return render(request, "breaches/follow_up.html", context)


urlpatterns = [
    path("breaches/<int:pk>/", breach_page, name="breach"),
    path("breaches/<int:pk>/follow-up/", follow_up, name="breach-follow-up"),
]
