"""The banner on every page while the scheduled sweeps are late."""

from datetime import datetime

from django.http import HttpRequest

from controls.sweeps import late_since
from ui.declarations import Panel


def lateness(request: HttpRequest, _: None) -> dict[str, datetime] | None:
    since = late_since()
    return {"since": since} if since else None


panels = [Panel("banner", "controls/sweeps_late.html", lateness)]
