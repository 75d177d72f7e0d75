"""What a lender has still to do, worked out from what it has stored."""

from functools import cached_property
from typing import NamedTuple

from django.urls import reverse
from django.utils import timezone

from capital.queries import snapshots_of
from controls.confirmations import standings as confirmations
from controls.models import Approval, Lender, Role, User
from controls.queries import settings_of
from exposures.models import LimitVersion
from groups.models import LinkVersion, MembershipVersion
from imports.models import Upload
from norms.capital.worksheet import standings
from notation.dates import today_in_india


class Item(NamedTuple):
    name: str
    done: bool
    # What is wrong for as long as it is not done.
    advice: str
    action: str = ""
    url: str = ""
    essential: bool = False
    # Nothing is left for this user to do: someone has been invited, and has yet to sign in.
    invited: bool = False


class Progress:
    def __init__(self, lender: Lender) -> None:
        self.lender, self.today = lender, today_in_india()
        self.rules = settings_of(lender).load_rulebook().on(self.today)
        self.needs_limits = self.rules.applying("policy.required") is not None

    @cached_property
    def has_capital(self) -> bool:
        snapshots = snapshots_of(self.lender, day=self.today)
        return any(each.in_use for each in standings(snapshots, self.rules, self.today))

    @cached_property
    def has_loans(self) -> bool:
        return self.lender.consolidates_id is not None or self.lender.loads.exists()

    @cached_property
    def has_limits(self) -> bool:
        general = LimitVersion.objects.on(self.lender, self.today).filter(kind="policy", target="", where="")
        scopes = set(general.filter(scope__in=("party", "group")).values_list("scope", flat=True))
        return len(scopes) >= (2 if self.needs_limits else 1)

    @cached_property
    def waiting_upload(self) -> Upload | None:
        return Upload.objects.filter(lender=self.lender, approval__state=Approval.State.WAITING).first()

    @cached_property
    def people(self) -> list[User]:
        """Those who can sign in."""
        return list(self.lender.users.filter(is_active=True, invitation=None))

    def count(self, role: str) -> int:
        return sum(role in each.roles for each in self.people)

    @cached_property
    def invited(self) -> list[User]:
        """Those whose link still works."""
        return list(self.lender.users.filter(is_active=True, invitation__expires_at__gt=timezone.now()))

    def _users(self, name: str, role: str, advice: str, least: int = 1) -> Item:
        names = [each.username for each in self.invited if role in each.roles]
        if self.count(role) < least <= self.count(role) + len(names):
            return Item(name, False, f"Waiting for {' or '.join(names)} to open the invitation link.", invited=True)
        return Item(name, self.count(role) >= least, advice)

    def essentials(self) -> list[Item]:
        """Without these there is no figure, or nobody can change one."""
        unlimited = "No limit can be calculated without it."
        items = [Item(self.rules.base_name, self.has_capital, unlimited, "Enter it", reverse("setup-capital"), True)]
        if self.needs_limits:
            items.append(self._limits())
        if not self.has_loans and (upload := self.waiting_upload):
            advice = f"{upload.made_by} has uploaded {upload}. Nothing counts until a checker approves it."
            items.append(Item("Loan file", False, advice, "Open it", reverse("load", args=[upload.pk]), True))
        else:
            advice = "Until it is uploaded, every borrower seems to owe nothing."
            items.append(Item("Loan file", self.has_loans, advice, "Upload it", reverse("load-new"), True))
        return items

    def _limits(self) -> Item:
        advice = "RBI leaves your limits to the Board." if self.needs_limits else "Only RBI’s limits apply so far."
        return Item("Board limits", self.has_limits, advice, "Enter them", reverse("setup-limits"), self.needs_limits)

    def checklist(self) -> list[Item]:
        connected = any(model.objects.filter(lender=self.lender).exists() for model in (MembershipVersion, LinkVersion))
        doubtful = sum(e.state != "confirmed" for e in confirmations(self.lender, self.rules.by_key.values()).values())
        ask = "Your administrator invites them from the Users page."
        if self.lender.second_approval:
            checker = self._users("A checker", Role.RISK, f"Changes wait for a second risk user. {ask}", least=2)
        else:
            checker = Item("A checker", False, "You chose to work alone, so nobody approves your changes.")
        return [
            *self.essentials(),
            *(() if self.needs_limits else [self._limits()]),
            Item(
                "Groups",
                connected,
                "No borrower is in a group, so no group limit is being tested.",
                "Choose borrowers",
                reverse("counterparties"),
            ),
            checker,
            self._users("An administrator", Role.ADMIN, "Until one signs in, nobody can add users."),
            self._users("Credit officers", Role.CREDIT, f"They check proposals. {ask}"),
            self._users("Directors", Role.BOARD, f"They read the dashboard and the board pack. {ask}"),
            Item(
                "Rulebook confirmed",
                not doubtful,
                f"Some values are not in RBI’s own text. Your compliance team has {doubtful} left to confirm.",
                "See them",
                f"{reverse('rulebook')}?state=unconfirmed",
            ),
        ]
