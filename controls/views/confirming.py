"""One value of the rulebook, and the officers who have compared it with the regulator's text."""

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse

from controls import confirmations
from controls.access import Right, require
from controls.queries import settings_of
from controls.views.page_context import FORM, PageContext, page, refusals_shown
from controls.views.record_form import text
from controls.views.rows import Event
from norms.book.vocabulary import MARKS
from norms.rulebook.keys import label_of, value_in_words


class ConfirmationForm(forms.Form):
    note = text("What you compared it with", "The document, its date and the paragraph.", required=True, length=1000)
    fingerprint = forms.CharField(widget=forms.HiddenInput)


class WithdrawalForm(ConfirmationForm):
    note = text("Reason", required=True, length=1000)


@page(Right.READ_POSITIONS, FORM)
def rule_page(request: HttpRequest, viewer: PageContext, key: str) -> HttpResponse:
    book = settings_of(viewer.lender, viewer.as_of, viewer.known_at).load_rulebook()
    if (rule := book.on(viewer.as_of).by_key.get(key)) is None:
        raise Http404
    standing = confirmations.standings(viewer.lender, [rule]).get(key)
    confirmed = standing is not None and standing.state == "confirmed"
    data = request.POST if request.method == "POST" else None
    form = (WithdrawalForm if confirmed else ConfirmationForm)(data, initial={"fingerprint": rule.fingerprint})
    if form.is_bound:
        require(viewer.actor, Right.CHANGE)
    if form.is_valid():
        with refusals_shown(form):
            withdrawn = request.POST.get("action") == "withdraw"
            confirmations.confirm(
                viewer.actor, viewer.lender, viewer.as_of, key, **form.cleaned_data, withdrawn=withdrawn
            )
            messages.success(request, f"{label_of(rule)}: {'no longer ' * withdrawn}confirmed.")
            return redirect(f"{reverse('rulebook')}?{request.GET.urlencode()}")
    context = {
        "kicker": f"Rulebook · {book.title}",
        "title": label_of(rule),
        "rule": rule,
        "meaning": MARKS[rule.mark],
        "values": [(each, value_in_words(each.value)) for each in book.history[key]],
        "documents": [title for name, title in book.documents.items() if name in rule.cite],
        "standing": standing,
        "form": form if standing and viewer.may["change"] else None,
        "history": [
            Event(
                f"{'Withdrawn' if each.withdrawn else 'Confirmed'}: {each.value}",
                each.recorded_at,
                each.recorded_by,
                each.note,
                [],
            )
            for each in viewer.lender.confirmations.filter(key=key).reverse()
        ],
    }
    return render(request, "controls/rule.html", context)


urlpatterns = [path("rulebook/values/<str:key>/", rule_page, name="rule")]
