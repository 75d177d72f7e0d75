"""Gives the generic editing pages and routes the book's forms, its operation and the effect of a change."""

from capital.views.forms import SnapshotForm
from controls.editor import Editor
from controls.queries import settings_of
from controls.views.page_context import PageContext
from controls.views.record_form import RecordForm
from exposures.api.effects import edits_effect_json
from exposures.operations.changes import prepare, propose
from exposures.queries.cut_values import cut_values
from exposures.views.cut_form import CutForm
from exposures.views.dealer_forms import DealerDayForm, TradingForm
from exposures.views.effects import edits_context, preview_context
from exposures.views.forms import DerivativeForm, FacilityForm, LimitForm, RepoForm
from groups.views.forms import AssociateForm, CounterpartyForm, LinkForm, MembershipForm, NewCounterpartyForm
from groups.views.naming import name_parties, refuse_namesake, settle_group, settle_parties

FORMS: dict[str, type[RecordForm]] = {
    "new counterparty": NewCounterpartyForm,
    "counterparties": CounterpartyForm,
    "memberships": MembershipForm,
    "links": LinkForm,
    "associates": AssociateForm,
    "facilities": FacilityForm,
    "derivatives": DerivativeForm,
    "repos": RepoForm,
    "limits": LimitForm,
    "trading": TradingForm,
    "dealer_days": DealerDayForm,
    "capital": SnapshotForm,
}


def _start_form(viewer: PageContext, form: RecordForm) -> None:
    name_parties(viewer, form)
    if isinstance(form, CutForm):
        form.offer(cut_values(viewer.lender, viewer.today))
    if isinstance(form, FacilityForm):
        form.fit_addon(rules := settings_of(viewer.lender).load_rulebook().on(viewer.today))
        form.fit_prudential(rules)
        form.add_tags(viewer.lender, viewer.today)


def _finish_form(viewer: PageContext, form: RecordForm) -> None:
    settle_parties(viewer, form)
    settle_group(viewer, form)
    if isinstance(form, NewCounterpartyForm) and not form.cleaned_data["counterparty_id"]:
        refuse_namesake(viewer, form.cleaned_data["name"])


editors = [
    Editor(FORMS, _start_form, _finish_form, prepare, propose, edits_context, preview_context, edits_effect_json)
]
