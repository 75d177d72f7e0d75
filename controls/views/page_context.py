"""Who is looking, at which lender, and on which date: what every page starts from."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import date, datetime
from functools import wraps
from typing import Any
from urllib.parse import quote

from django import forms
from django.contrib.auth.views import redirect_to_login
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path
from django.views.decorators.http import require_http_methods, require_POST

from controls.access import Actor, Right, require
from controls.errors import Conflict, Forbidden, Invalid
from controls.locking import snapshot
from controls.models import Lender, User
from norms.errors import CannotCalculate
from notation.dates import today_in_india
from ui.forms import DayField
from ui.frame import DATING

View = Callable[..., HttpResponse]
READ = ("GET", "HEAD")
FORM = (*READ, "POST")
# The name under which an address or a form says which lender it is for.
LENDER = "lender"
YEARS = range(1990, 2200)


@dataclass(frozen=True)
class PageContext:
    actor: Actor
    lender: Lender
    as_of: date
    today: date
    # Set where the page shows the book as it was known at a past moment.
    known_at: datetime | None = None

    @property
    def is_live(self) -> bool:
        """Whether the page shows today's book as now known, the only one that holds and checks apply to."""
        return self.as_of == self.today and self.known_at is None

    @property
    def may(self) -> dict[str, bool]:
        """For templates: `viewer.may.change`."""
        return {right.name.lower(): self.actor.may(right) for right in Right}


def actor_of(request: HttpRequest) -> Actor | None:
    if "actor" not in vars(request):
        user = getattr(request, "user", None)
        if not isinstance(user, User):
            return None
        request_id = getattr(request, "id", "")
        vars(request)["actor"] = Actor(user, request_id) if request_id else Actor(user)
    actor: Actor = vars(request)["actor"]
    return actor


def asked_dates(request: HttpRequest) -> tuple[date, datetime | None] | None:
    """`as_of` and `known_at` from the address, or None where one cannot be read."""
    try:
        day: date = DayField(required=False).clean(request.GET.get("as_of", "")) or today_in_india()
        moment = forms.DateTimeField(required=False).clean(request.GET.get("known_at", ""))
    except forms.ValidationError:
        return None
    return (day, moment) if day.year in YEARS and (moment or day).year in YEARS else None


def named_lender(request: HttpRequest) -> str:
    """The id of the lender that this request is for, if it says."""
    return str(vars(request).get("turned_to") or request.POST.get(LENDER) or request.GET.get(LENDER, ""))


def lender_of(request: HttpRequest) -> Lender | None:
    """The lender that the request names; or else the one last chosen, or the user's first."""
    actor = actor_of(request)
    if actor is None or not actor.lenders:
        return None
    given = {str(lender.pk): lender for lender in actor.lenders}
    return given.get(named_lender(request)) or given.get(str(request.session.get(LENDER)), actor.lenders[0])


def turn_to(request: HttpRequest, lender: Lender) -> None:
    """Switches to this lender, for this tab and for any tab opened later at a URL that names no lender."""
    request.session[LENDER] = vars(request)["turned_to"] = lender.pk


def page_context_of(request: HttpRequest) -> PageContext | None:
    actor, chosen = actor_of(request), lender_of(request)
    if actor is None or chosen is None:
        return None
    today = today_in_india()
    day, known_at = asked_dates(request) or (today, None)
    return PageContext(actor, chosen, day, today, known_at)


def problem(request: HttpRequest, title: str, text: str, status: int) -> HttpResponse:
    return render(request, "controls/problem.html", {"title": title, "text": text}, status=status)


def page(right: Right, methods: tuple[str, ...] = READ, today_only: bool = False) -> Callable[[View], View]:
    """Calls the view with the request and its PageContext, for a signed-in user who has the right.

    A page that is `today_only`, such as a check, drops any date from its address.
    """

    def decorate(view: View) -> View:
        allowed = require_http_methods(methods)(view)

        @wraps(view)
        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
            actor, viewer = actor_of(request), page_context_of(request)
            if actor is None:
                return redirect_to_login(request.get_full_path())
            try:
                require(actor, right)
                if viewer is None:
                    return redirect("/")
                if named_lender(request) not in ("", str(viewer.lender.pk)):
                    advice = "That page is for a lender that you have not been given, so nothing was shown or changed."
                    return problem(request, "Not one of your lenders", advice, 404)
                if today_only and request.GET.keys() & DATING:
                    rest = request.GET.copy()
                    for name in DATING:
                        rest.pop(name, None)
                    return redirect(f"{quote(request.path)}?{rest.urlencode()}", preserve_request=True)
                if asked_dates(request) is None:
                    advice = "Write as_of like 2026-03-31, and known_at like 2026-04-10T18:00."
                    return problem(request, "That is not a date", advice, 400)
                vars(request)["viewer"] = viewer
                with nullcontext() if request.method == "POST" else snapshot():
                    return allowed(request, viewer, **arguments)
            except Forbidden as refusal:
                return problem(request, "Not allowed", str(refusal), 403)
            except (Conflict, Invalid) as refusal:
                return problem(request, "Nothing was changed", str(refusal), 409)
            except CannotCalculate as reason:
                return render(request, "controls/no_figures.html", {"reason": reason, "viewer": viewer})

        return guarded

    return decorate


@contextmanager
def refusals_shown(form: forms.BaseForm) -> Iterator[None]:
    """Puts an operation's refusal on the form, beside the field at fault, so that nothing typed is lost."""
    try:
        yield
    except Invalid as refusal:
        for name, text in refusal.fields.items():
            form.add_error(name if name in form.fields else None, text)
    except CannotCalculate as reason:
        form.add_error(reason.column if reason.column in form.fields else None, str(reason))
    except Conflict as refusal:
        form.add_error(None, str(refusal))


@require_POST
def switch_lender(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    if actor is None:
        return redirect_to_login("/")
    chosen = next((lender for lender in actor.lenders if str(lender.pk) == request.POST.get(LENDER)), None)
    if chosen is None:
        raise Http404("You have not been given this lender.")
    turn_to(request, chosen)
    return redirect("/")


urlpatterns = [path("lender/", switch_lender, name="switch-lender")]
