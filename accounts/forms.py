from typing import Any

from allauth.account.forms import ChangePasswordForm, LoginForm
from django import forms
from django.contrib.auth.password_validation import validate_password

from accounts import queries
from controls.access import Actor
from controls.models import Role, User
from ui.forms import WordField

ROLES = {
    Role.CREDIT.value: "Credit officer: checks proposals, reserves headroom and proposes new borrowers",
    Role.RISK.value: "Risk: does all that a credit officer does, uploads files, and makes or approves changes",
    Role.BOARD.value: "Director: reads the dashboard, positions and reports",
    Role.AUDITOR.value: "Auditor: reads everything, including the audit trail",
    Role.ADMIN.value: "Administrator: manages users, lenders and API tokens, and cannot see the loans",
}
ROLE_NAMES = {role: text.partition(":")[0] for role, text in ROLES.items()}
FIRST_SIGN_IN = {"link": "With a link, where they choose a password", "password": "With a temporary password"}
GOOD_PASSWORD = "At least 12 characters. A few unrelated words make a good one."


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
        self.fields["password1"].help_text = GOOD_PASSWORD

    def clean_password1(self) -> str:
        password: str = self.cleaned_data["password1"]
        if password == self.cleaned_data.get("oldpassword"):
            raise forms.ValidationError("Choose a password that is not your current one.")
        return password


def _new_password(label: str, help_text: str = "") -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": "new-password"})
    return forms.CharField(label=label, help_text=help_text, strip=False, widget=widget)


class NewPasswordForm(forms.Form):
    password = _new_password("Password", GOOD_PASSWORD)
    password_again = _new_password("Password again")

    def __init__(self, *arguments: Any, user: User | None = None) -> None:
        super().__init__(*arguments)
        self.user = user

    def owner(self) -> User | None:
        """The password may not resemble their name."""
        return self.user

    def clean_password(self) -> str:
        validate_password(self.cleaned_data["password"], self.owner())
        return str(self.cleaned_data["password"])

    def clean(self) -> None:
        if (
            not self.errors.keys() & {"password", "password_again"}
            and self.data["password"] != self.data["password_again"]
        ):
            self.add_error("password_again", "The two passwords are not the same.")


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
            help_text="They will see only these." if own else "Add a lender first, on the Lenders page.",
        )


class NewUserForm(AccessForm):
    name = forms.CharField(label="Username", max_length=150, help_text="What they sign in with. It cannot be changed.")
    full_name = forms.CharField(max_length=150, required=False)
    first_sign_in = WordField(
        FIRST_SIGN_IN, label="How they first sign in", initial="link", required=False, widget=forms.RadioSelect
    )

    def __init__(self, actor: Actor, *arguments: Any, **options: Any) -> None:
        super().__init__(actor, *arguments, **options)
        self.order_fields(["name", "full_name", "roles", "lenders"])


class UserForm(AccessForm):
    field_order = ["roles", "lenders"]
    active = forms.BooleanField(
        label="May sign in", required=False, help_text="Untick this to sign them out and stop their API tokens at once."
    )


class TokenForm(forms.Form):
    name = forms.CharField(label="What it is for", max_length=100, help_text="Such as “Loan origination system”.")
    feed_source = forms.CharField(
        label="Feed source (optional)",
        max_length=100,
        required=False,
        help_text="Such as “main”. The token can then upload that source’s loans unattended, and do nothing else.",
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
