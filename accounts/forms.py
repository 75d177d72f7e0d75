from typing import Any

from allauth.account.forms import ChangePasswordForm, LoginForm
from django import forms

from accounts import queries
from controls.access import Actor
from controls.models import Role

ROLES = {
    Role.CREDIT.value: "Credit: reads, checks, places own holds and proposes counterparties",
    Role.RISK.value: "Risk: all that credit does, for any hold; proposes and approves changes and loads",
    Role.BOARD.value: "Board: reads dashboards, positions and reports",
    Role.AUDITOR.value: "Auditor: reads everything, including the audit trail",
    Role.ADMIN.value: "Admin: manages users and tokens, and cannot see or change the book",
}


def _plain(form: forms.BaseForm, **labels: str) -> None:
    """Drops allauth's placeholders, and its link to a reset by email, which a closed network cannot send."""
    for name, label in labels.items():
        field = form.fields[name]
        field.label, field.help_text = label, ""
        field.widget.attrs.pop("placeholder", None)


class SignInForm(LoginForm):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        _plain(self, login="Username", password="Password")
        self.fields["login"].widget.attrs |= {"autofocus": True, "autocapitalize": "none"}


class PasswordForm(ChangePasswordForm):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        _plain(self, oldpassword="Current password", password1="New password", password2="New password again")
        self.fields["password1"].help_text = "At least 12 characters. A few unrelated words make a good one."

    def clean_password1(self) -> str:
        password: str = self.cleaned_data["password1"]
        if password == self.cleaned_data.get("oldpassword"):
            raise forms.ValidationError("Choose a password that is not your current one.")
        return password


class AccessForm(forms.Form):
    roles = forms.MultipleChoiceField(choices=ROLES.items(), widget=forms.CheckboxSelectMultiple)

    def __init__(self, actor: Actor, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        own = {str(lender.pk): lender for lender in actor.lenders}
        self.fields["lenders"] = forms.TypedMultipleChoiceField(
            label="Lenders",
            choices=own.items(),
            coerce=own.get,
            widget=forms.CheckboxSelectMultiple,
            required=bool(own),
            help_text="They see only these." if own else "You have been given no lender to pass on.",
        )


class NewUserForm(AccessForm):
    name = forms.CharField(label="Username", max_length=150, help_text="What they sign in with. It cannot be changed.")
    full_name = forms.CharField(max_length=150, required=False)
    field_order = ["name", "full_name"]


class UserForm(AccessForm):
    field_order = ["roles", "lenders"]
    active = forms.BooleanField(
        label="May sign in", required=False, help_text="Clearing this also stops their sessions and tokens at once."
    )


class TokenForm(forms.Form):
    name = forms.CharField(label="What it is for", max_length=100, help_text="Such as “Loan origination system”.")
    feed_source = forms.CharField(
        label="Feed source (optional)",
        max_length=100,
        required=False,
        help_text="Such as “main”. The token can then load that source’s facilities unattended, and do nothing else.",
    )

    def __init__(self, actor: Actor, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.fields["user"] = forms.ModelChoiceField(
            queries.users(actor).filter(is_active=True),
            label="Acts as",
            empty_label="Choose a user",
            help_text="The token has this user’s roles, and only the lenders that they have now.",
        )
        self.order_fields(["name", "user"])


class SearchForm(forms.Form):
    q = forms.CharField(label="Name", required=False)
