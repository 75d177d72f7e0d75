"""The board pack's page on the proposals that have been referred to the Board."""

from collections.abc import Iterator

from django.db.models import Q
from django.utils import timezone

from norms.arithmetic import ZERO
from norms.reports.disclosures import last_quarter_end
from notation.dates import today_in_india
from notation.printing import long_date
from reports.content.board_outlook import RECENT
from reports.content.common import counted, sentence
from reports.document import Column, Part, Table
from reports.queries.viewpoint import Viewpoint
from sanctions.queries.referrals import STATES, UNDECIDED, referrals_of
from sanctions.wording import reason, revived
from ui.figures import with_unit

COLUMNS = (
    Column("name", "Borrower", "text"),
    Column("note", "Note", "text", beneath="name"),
    Column("amount", "Amount"),
    Column("why", "Why it needs Board approval", "text", width=16),
    Column("referred_on", "Referred on", "date"),
    Column("state", "Decision", "word", words=STATES, width=7),
    Column("resolution", "Resolution", "text", beneath="state"),
)


class Referred:
    """Those that await a decision, and those referred in the pack's quarter.

    The Board meets after the quarter has ended, so a recent pack also has those referred since then.
    """

    def __init__(self, view: Viewpoint) -> None:
        today, self._since = today_in_india(), last_quarter_end(view.day)
        found = referrals_of(view.lender).filter(UNDECIDED | Q(referred_at__date__gt=self._since))
        if view.known_at or view.day < today - RECENT:
            found = found.filter(referred_at__date__lte=view.day, referred_at__lte=view.known_at or timezone.now())
        self._all = sorted(found, key=lambda each: (each.state != "open", each.pk))

    def sentences(self) -> Iterator[str]:
        checks = [each.referred for each in self._all if each.state == "open"]
        amount = with_unit(sum((each.amount for each in checks), ZERO))
        if len(checks) == 1:
            yield f"A proposal of {amount} for {checks[0].name} awaits the Board’s decision."
        elif checks:
            yield sentence(f"{counted(len(checks), 'proposal')}, for {amount} in all, await the Board’s decision")

    @property
    def parts(self) -> list[Part]:
        rows = [
            {"name": each.referred.name, "amount": each.referred.amount, "why": reason(revived(each.referred.answer))}
            | {key: getattr(each, key) for key in ("note", "state", "resolution")}
            | {"referred_on": timezone.localdate(each.referred_at), "link": ("referral", each.pk)}
            for each in self._all
        ]
        lede = (
            f"Those that await a decision, and all others referred after {long_date(self._since)}. The figures are "
            "those of the day on which each was checked, and the decisions are the latest recorded."
        )
        table = Table("referrals", "", COLUMNS, rows, fixed=False)
        return [Part("Proposals referred to the Board", "Referrals", [table], lede)] * bool(rows)
