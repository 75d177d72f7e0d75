from datetime import date
from typing import Any

from django import forms
from stdnum.in_ import pan

from accounts import queries
from accounts.forms import NewPasswordForm
from controls.access import Actor
from controls.models import Lender, User
from controls.views.record_form import flag, percentage, text
from norms.book.rows import CapitalLine, Limit, Snapshot
from norms.book.vocabulary import CAPITAL_STATUSES
from norms.capital.worksheet import standings
from norms.rulebook.rules import Rules
from notation.printing import CRORE
from onboarding.company import KINDS, LAYERS, Company
from onboarding.operations import People
from ui.forms import AmountField, DayField, SectionedForm, WordField

FACTS = {
    "in_bank_group": ("We are part of a bank’s group", "The Upper Layer’s limits then apply, whatever your layer."),
    "government_company": ("We are a government company", ""),
    "held_by_nofhc": ("We are held by a non-operative financial holding company (NOFHC)", ""),
    "gold_lender": ("Gold loans are half or more of our financial assets", ""),
    "no_public_funds": (
        "We take no public funds, and issue no guarantees",
        "Bank loans, debentures and commercial paper are all public funds. In the Middle Layer, RBI’s borrower and "
        "group limits then do not bind you.",
    ),
    "non_core": ("We have non-core business", ""),
    "cds_market_maker": ("We make a market in credit default swaps", ""),
}
APPROVAL = {
    "checker": "A colleague approves each upload and change (recommended)",
    "alone": "Nobody: changes take effect at once. This choice goes into the audit trail.",
}


def _approval() -> WordField:
    return WordField(APPROVAL, label="Who checks the work?", initial="checker", widget=forms.RadioSelect)


class CompanyForm(SectionedForm):
    sections = {"": ("name", "pan", "kind", "layer"), "Tick any that are true": tuple(FACTS)}

    name = text("Company name", "As it should appear on reports.", required=True)
    pan = text("Company PAN (optional)", length=12)
    kind = WordField(KINDS, label="What kind of lender is it?", widget=forms.RadioSelect)
    layer = WordField(LAYERS, label="Which layer is it in?", widget=forms.RadioSelect, required=False)

    def __init__(self, *given: Any, **options: Any) -> None:
        super().__init__(*given, **options)
        self.fields |= {name: flag(*words) for name, words in FACTS.items()}

    def clean_name(self) -> str:
        if Lender.objects.filter(name__iexact=self.cleaned_data["name"]).exists():
            raise forms.ValidationError("There is already a lender with this name.")
        return str(self.cleaned_data["name"])

    def clean_pan(self) -> str:
        if self.cleaned_data["pan"] and not pan.is_valid(self.cleaned_data["pan"]):
            raise forms.ValidationError("That is not a PAN. A PAN has five letters, four digits and a letter.")
        return str(self.cleaned_data["pan"])

    def company(self) -> Company:
        typed = self.cleaned_data
        facts = {name: typed[name] for name in FACTS}
        return Company.answering(typed["name"], typed["pan"], typed["kind"], typed["layer"], facts)


class NewLenderForm(CompanyForm):
    sections = {**CompanyForm.sections, "Its people": ("users", "approval")}

    approval = _approval()

    def __init__(self, actor: Actor, *given: Any) -> None:
        super().__init__(*given)
        self.fields["users"] = forms.ModelMultipleChoiceField(
            queries.users(actor).filter(is_active=True).exclude(username=actor.name),
            label="Who may use it?",
            required=False,
            widget=forms.CheckboxSelectMultiple,
            help_text="They keep their present roles. You can invite others afterwards.",
        )


class PeopleForm(NewPasswordForm, SectionedForm):
    sections = {
        "You": ("full_name", "username", "password", "password_again"),
        "Maker and checker": ("approval", "checker"),
        "Administrator": ("administrator",),
    }

    full_name = text("Your name", length=150)
    username = text("Your username", "What you will sign in with.", required=True, length=150)
    approval = _approval()
    checker = text("Checker’s username", "You will get a link to send them.", length=150)
    administrator = forms.CharField(
        label="Administrator’s username",
        initial="admin",
        max_length=150,
        help_text="Adds users and resets passwords, but cannot see the loans. It is a separate sign-in, even if "
        "it is you.",
        widget=forms.TextInput({"class": "explained"}),
    )

    def owner(self) -> User:
        return User(username=self.data.get("username", ""), first_name=self.data.get("full_name", ""))

    def clean(self) -> None:
        super().clean()
        if self.cleaned_data.get("approval") == "alone":
            self.cleaned_data["checker"] = ""
        elif not self.cleaned_data.get("checker"):
            self.add_error("checker", "Choose a username for your checker, or choose to work with none.")

    def people(self) -> People:
        return People._make(self.cleaned_data[name] for name in People._fields)


class CapitalForm(forms.Form):
    amount = AmountField(positive=True, least=CRORE)
    as_of = DayField(label="From the accounts as on")
    status = forms.ChoiceField()

    def __init__(self, rules: Rules, today: date, *given: Any) -> None:
        super().__init__(*given)
        self.initial = {"as_of": date(today.year - (today.month < 4), 3, 31)}
        self.rules, self.today = rules, today
        self.fields["amount"].label = rules.base_name
        counting = {word: CAPITAL_STATUSES[word] for word in rules["capital.statuses"].value}
        self.fields["status"] = WordField(counting, label="Those accounts are")

    def clean(self) -> None:
        if not self.errors and not (standing := standings([self.snapshot()], self.rules, self.today)[0]).in_use:
            self.add_error("as_of", f"{standing.why}. Enter accounts that you can use today.")

    def snapshot(self) -> Snapshot:
        typed = self.cleaned_data
        line = CapitalLine(self.rules["capital.base"].value, typed["amount"])
        return Snapshot(typed["as_of"], typed["status"], typed["as_of"], (line,))


class LimitsForm(SectionedForm):
    sections = {"Limits": ("party", "group"), "Authority": ("start", "reason")}

    start = DayField(label="In force from", help_text="Earlier dates are not tested against them.")
    reason = text("Board resolution (optional)", "Its number and date.", length=1000)

    def __init__(self, rules: Rules, *given: Any, **options: Any) -> None:
        super().__init__(*given, **options)
        for scope, name in (("party", "One borrower"), ("group", "One group")):
            own = rules.value(f"ceiling.{scope}.total.percent")
            field = percentage(f"{name}, % of {rules.base_name}", f"RBI’s limit is {own}%." if own else "", most=100)
            field.required = rules.applying("policy.required") is not None
            self.fields[scope] = field

    def clean(self) -> None:
        given = [self.cleaned_data.get(scope) for scope in ("party", "group")]
        if not self.errors and given == [None, None]:
            self.add_error("party", "Enter at least one limit, or skip this step.")

    def limits(self) -> list[Limit]:
        typed = self.cleaned_data
        return [
            Limit("policy", scope, percent=typed[scope], start=typed["start"], reason=typed["reason"])
            for scope in ("party", "group")
            if typed[scope] is not None
        ]
