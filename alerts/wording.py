"""Alerts as the text of a mail and the body of a webhook. Mail is plain text, so a name is never read as markup."""

import json
from collections.abc import Sequence
from typing import Any

from django.conf import settings
from django.urls import reverse

from alerts.kinds import KINDS, LABELS
from alerts.models import Alert
from controls.models import Lender

# If one user has more alerts than this at once, they go in a single mail, which lists the most serious.
MOST_MAILS = 5
LISTED = 50


def _line(text: str) -> str:
    """A line break in a name must not start a mail header, nor a line that looks like ours."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _link(path: str) -> str:
    return f"{settings.PUBLIC_URL}{path}" if settings.PUBLIC_URL else ""


def _mail(lender: Lender, subject: str, paragraphs: Sequence[str]) -> tuple[str, str]:
    choices = _link(f"{reverse('alert-choices')}?lender={lender.pk}") or "Alerts, in Headroom"
    footer = f"-- \nFrom Headroom, for {_line(lender.name)}.\nChoose what is mailed to you: {choices}\n"
    return _line(f"[{lender.name}] {subject}"), "\n\n".join([*paragraphs, footer])


def _lines(alert: Alert) -> list[str]:
    link = _link(reverse("alert", args=[alert.pk]))
    return list(filter(None, (_line(alert.title), _line(alert.text), link and f"Open it in Headroom: {link}")))


def single_mail(alert: Alert) -> tuple[str, str]:
    return _mail(alert.lender, alert.title, _lines(alert))


def digest_mail(lender: Lender, counts: dict[str, int], listed: Sequence[Alert]) -> tuple[str, str]:
    total = sum(counts.values())
    tally = ", ".join(f"{LABELS[kind]} ({counts[kind]:,})" for kind in KINDS if kind in counts)
    inbox = _link(f"{reverse('alerts')}?lender={lender.pk}")
    rest = f"And {total - len(listed):,} more, under Alerts. {inbox}".strip()
    paragraphs = ["\n".join(_lines(each)) for each in listed] + [rest] * (total > len(listed))
    return _mail(lender, f"{total:,} alerts: {tally}", paragraphs)


def alert_json(alert: Alert) -> dict[str, Any]:
    return {
        "id": str(alert.uid),
        "number": alert.pk,
        "kind": alert.kind,
        "lender": alert.lender.name,
        "raised_at": alert.raised_at.isoformat(),
        "title": alert.title,
        "text": alert.text,
        "url": settings.PUBLIC_URL + reverse("alert", args=[alert.pk]),
        "facts": alert.facts,
    }


def webhook_body(alert: Alert) -> str:
    return json.dumps(alert_json(alert))
