"""Which of the Board's recorded resolutions on lending to related parties a proposal may rely on."""

from collections.abc import Iterator

from controls.models import Lender
from norms.checks.proposals import Proposal
from notation.dates import today_in_india
from notation.names import plain
from sanctions.models import Hold, Referral
from sanctions.queries.holds import remaining


def resolutions_on(lender: Lender, proposal: Proposal) -> Iterator[Referral]:
    """Those recorded on this proposal, or on the same one for a larger amount, approved or not. Smallest first."""
    party = proposal.items[0].party_id
    found = Referral.objects.filter(referred__lender=lender, referred__counterparty_id=party, lifts_threshold=True)
    found = found.select_related("referred", "approval").order_by("referred__amount", "pk")
    return (each for each in found if proposal.is_within(each.referred.proposal))


def unused_resolution(lender: Lender, proposal: Proposal) -> Referral | None:
    """An approved resolution, neither lapsed nor used by a hold. If the proposal states one, it must be that one."""
    stated = {plain(item.board_resolution) for item in proposal.items if item.board_resolution}
    for referral in resolutions_on(lender, proposal):
        is_meant = referral.state == "resolved" and not referral.has_lapsed and stated <= {plain(referral.resolution)}
        if is_meant and not any(map(_uses_it_up, referral.holds.select_related("officer", "lender"))):
            return referral
    return None


def _uses_it_up(hold: Hold) -> bool:
    """A hold that was released or has expired gives its resolution back, unless something was lent under it."""
    has_lapsed = hold.state == Hold.State.HELD and hold.expires_on <= today_in_india()
    has_ended = has_lapsed or hold.state in (Hold.State.RELEASED, Hold.State.EXPIRED)
    return not has_ended or remaining(hold) != hold.proposal.items
