from collections.abc import Collection, Iterable
from decimal import Decimal

from django.db.models import Q

from controls.errors import Conflict
from controls.models import Lender
from controls.prepared import exists, read_once
from exposures.queries.book import ledger_around
from norms.book.rows import Facility
from norms.checks.consolidation import prefixed_hold
from norms.checks.proposals import FacilityKey, Item, replaced_by, still_held
from norms.checks.proposals import Hold as Reservation
from norms.limits.ledger import Ledger
from norms.paise import to_rupees
from notation.dates import today_in_india
from sanctions.models import LIVE, Check, Hold


def live_holds(lender: Lender, parties: Collection[str] | None = None) -> list[Hold]:
    """The live holds, oldest first. An expired hold is left out even if the sweep has not marked it yet."""
    if not exists(Hold, "lender_id = %(lender)s AND state IN ('held', 'sanctioned')", {"lender": lender.pk}):
        return []
    live = Q(state=Hold.State.SANCTIONED) | Q(state=Hold.State.HELD, expires_on__gt=today_in_india())
    holds = Hold.objects.filter(live, lender=lender).select_related("officer").order_by("id")
    return list(holds if parties is None else holds.filter(parties__overlap=list(parties)))


def reservations(lender: Lender, parties: Collection[str] | None) -> list[tuple[Reservation, list[str]]]:
    """Each live hold with the parties that it affects. For a consolidated book, these are its members' holds."""
    if lender.consolidates_id is None:
        question = ("reservations", lender.pk, None if parties is None else frozenset(parties))
        return read_once(question, lambda: [(hold.reservation, hold.parties) for hold in live_holds(lender, parties)])
    found = []
    for member in lender.constituents:
        prefix = member.prefix
        theirs = None if parties is None else [id_.removeprefix(prefix) for id_ in parties if id_.startswith(prefix)]
        found += [
            (prefixed_hold(hold, prefix), [prefix + id_ for id_ in ids]) for hold, ids in reservations(member, theirs)
        ]
    return found


def refuse_second_replacement(items: Iterable[Item], holds: Iterable[Reservation], ledger: Ledger) -> None:
    """Refuses a second renewal of one facility, because both would count on the headroom that it frees."""
    replaced = {old for item in items for old in replaced_by(item, ledger)}
    for hold in holds if replaced else ():
        if twice := replaced.intersection(
            old for item in still_held(hold, ledger) for old in replaced_by(item, ledger)
        ):
            raise Conflict(
                f"The reservation {hold.reference} already replaces {twice.pop().facility_id}. Release it first, "
                "or check this as a new facility."
            )


def hold_of(kept: Check) -> Hold | None:
    """The hold that came from this check. Placing a hold runs a new check, so the proposals are compared too."""
    followed = Q(placing_check__inputs=kept.inputs, officer=kept.officer, placed_at__gte=kept.made_at)
    own = Q(placing_check=kept) | Q(sanction_check=kept) | Q(reference=kept.rechecked)
    return kept.lender.holds.filter(own | followed | Q(referral__referred=kept, state__in=(*LIVE, "booked"))).last()


def remaining(hold: Hold) -> tuple[Item, ...]:
    """What the hold still reserves, allowing for any of its facilities that have been booked."""
    return still_held(hold.reservation, ledger_around(hold.lender, today_in_india(), hold.parties))


def _sizes(ledger: Ledger) -> dict[FacilityKey, Decimal]:
    """Each facility's drawn and undrawn parts together."""
    keys, measured = ((each.source, each.facility_id) for each in ledger.facilities), ledger.measurement()
    return dict(zip(keys, map(to_rupees, measured.drawn + measured.undrawn), strict=True))


def likely_matches(hold: Hold) -> list[Facility]:
    """The borrowers' facilities that name no hold and are new or larger since this one was placed, likeliest first."""
    today, reservation = today_in_india(), hold.reservation
    ledger = ledger_around(hold.lender, today, hold.parties)
    earlier = ledger_around(hold.lender, today, hold.parties, known_at=hold.seen_at)
    sizes, sizes_now = _sizes(earlier), _sizes(ledger)
    others = Hold.objects.filter(lender=hold.lender, parties__overlap=hold.parties).values_list("matches", flat=True)
    matched = {tuple(pair) for pairs in others for pair in pairs}
    scored = {}
    for item in still_held(reservation, ledger):
        for facility in ledger.facilities_of(item.party_id) if isinstance(item.row, Facility) else ():
            size = sizes_now[key := (facility.source, facility.facility_id)]
            theirs = ledger.parties[facility.obligor_id] == ledger.parties[item.party_id]
            renewed = facility.facility_id == item.replaces and size != sizes.get(key)
            growth = size if renewed else size - sizes.get(key, 0)
            if theirs and growth > 0 and not facility.hold_reference and key not in matched:
                scored[facility] = (facility.type != getattr(item.row, "type", ""), abs(growth - item.amount))
    return sorted(scored, key=lambda facility: scored[facility])
