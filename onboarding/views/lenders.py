"""The administrator's list of lenders, and adding one."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse

from accounts.views.administration import admin_page
from controls.access import Actor, Right
from controls.queries import settings_of
from controls.views.page_context import refusals_shown
from onboarding.forms import NewLenderForm
from onboarding.operations import add_company
from ui.declarations import Entry


@admin_page("GET", "HEAD")
def lenders(request: HttpRequest, actor: Actor) -> HttpResponse:
    rows = [(each, settings_of(each).load_rulebook().title, each.users.count()) for each in actor.lenders]
    context = {"title": "Lenders", "rows": rows, "actions": [("Add a lender", reverse("lender-add"))]}
    lede = "Each company has its own loans, limits and users."
    return render(request, "onboarding/lenders.html", context | {"lede": lede})


@admin_page("GET", "HEAD", "POST")
def add_lender(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = NewLenderForm(actor, request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals_shown(form):
            typed = form.cleaned_data
            added = add_company(actor, form.company(), typed["users"], typed["approval"] == "alone")
            messages.success(
                request, f"{added} has been added. Its risk staff can now enter Tier 1 and upload its loans."
            )
            return redirect("lenders")
    context = {"title": "Add a lender", "form": form, "submit": "Add the lender", "cancel_url": reverse("lenders")}
    return render(request, "onboarding/step.html", context)


navigation = [Entry("Lenders", "lenders", "Administration", 20, Right.MANAGE_USERS)]
urlpatterns = [path("lenders/", lenders, name="lenders"), path("lenders/add/", add_lender, name="lender-add")]
