"""Giving a group the name that people know it by."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path

from controls.access import Right
from controls.views.page_context import FORM, PageContext, page, refusals_shown
from controls.views.record_form import text
from controls.views.rows import url_of
from exposures.operations.changes import name_group
from groups.models import Target


class NameForm(forms.Form):
    name = text(
        "Name", "Leave blank to use the usual name. The group keeps this name even if its parent company changes."
    )


@page(Right.CHANGE, FORM, today_only=True)
def name(request: HttpRequest, viewer: PageContext, ref: str) -> HttpResponse:
    target = get_object_or_404(Target, lender=viewer.lender, scope="group", code=ref)
    form = NameForm(request.POST if request.method == "POST" else None, initial={"name": target.name})
    if form.is_valid():
        with refusals_shown(form):
            name_group(viewer.actor, viewer.lender, ref, form.cleaned_data["name"])
            messages.success(request, "The group has been named.")
            return redirect("group", ref)
    context = {"kicker": ref, "title": "Name the group", "form": form, "cancel_url": url_of("group", ref)}
    return render(request, "ui/form.html", context)


urlpatterns = [path("name/groups/<path:ref>/", name, name="name-group")]
