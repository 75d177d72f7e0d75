"""The steps that need no sign-in, because nobody can sign in yet. The link's key stands in for it."""

from allauth.account.utils import perform_login
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.utils.crypto import constant_time_compare
from django.views.decorators.http import require_http_methods

from accounts.views.invitations import invitation_url
from controls.models import Lender
from controls.views.page_context import FORM, refusals_shown
from norms.rulebook.files import load_shipped
from onboarding.company import Company
from onboarding.forms import CompanyForm, PeopleForm
from onboarding.operations import set_up, setup_key
from onboarding.views.steps import SETTING_UP, step_lines

ANSWERS = "company"


@login_not_required
@require_http_methods(FORM)
def setup(request: HttpRequest) -> HttpResponse:
    key = setup_key()
    if not key or not constant_time_compare(key, request.GET.get("key", "")):
        return render(request, "onboarding/closed.html", {"is_set_up": not key}, status=200 if key else 410)
    if Lender.objects.exists():
        return _people(request, None)
    if request.GET.get("step") == "people":
        answers = CompanyForm(request.session.get(ANSWERS))
        if answers.is_valid():
            return _people(request, answers.company())
    return _company(request, key)


def _company(request: HttpRequest, key: str) -> HttpResponse:
    form = CompanyForm(request.POST if request.method == "POST" else None, initial=request.session.get(ANSWERS))
    if form.is_valid():
        with refusals_shown(form):
            form.company()
            request.session[ANSWERS] = form.cleaned_data
            return redirect(f"{reverse('setup')}?key={key}&step=people")
    return render(request, "onboarding/company.html", {"form": form, "steps": step_lines("Company")})


def _people(request: HttpRequest, company: Company | None) -> HttpResponse:
    form = PeopleForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals_shown(form):
            first, invited = set_up(vars(request)["id"], company, form.people())
            request.session.pop(ANSWERS, None)
            perform_login(request, first)
            request.session[SETTING_UP] = first.lenders.all()[0].pk
            links = [(user, invitation_url(request, key)) for user, key in invited]
            return render(request, "onboarding/links.html", {"links": links, "steps": step_lines("People")})
    context = {"form": form, "company": company, "steps": step_lines("People")}
    return render(request, "onboarding/people.html", context | {"rulebook": company and load_shipped(company.rulebook)})


urlpatterns = [path("setup/", setup, name="setup")]
