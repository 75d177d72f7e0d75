"""The doubts about the files from which a day's book comes."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, datetime

from django.db.models import Exists, OuterRef, Q

from controls.models import Lender, Load
from controls.prepared import exists
from controls.queries import standing_loads
from controls.rows import from_json
from exposures.models import UploadDoubt, UploadDoubtPart
from norms.doubts import Doubt, Ground, Supposition

CLAIMS = ["facilities", "derivatives", "repos"]
# In a whole book, a doubt is priced on its largest shares as well as on those of the largest borrowers.
LARGEST_PARTS = 200


def ground_of(source: str, doubt: Doubt) -> Ground:
    """What an answer to this doubt covers: the source's layout and, for contradicting rows, only that amount."""
    amount = f"{doubt.amount:.2f}" if doubt.kind == "contradiction" and doubt.amount else ""
    return Ground("upload", source, doubt.key, amount)


def _standing(lender: Lender, day: date, known_at: datetime | None) -> list[UploadDoubt]:
    """The doubts of each load that has been neither reversed nor replaced by a later full load."""
    lenders = [lender, *lender.constituents]
    theirs = "load_id IN (SELECT id FROM controls_load WHERE lender_id = %(lender)s)"
    if not any(exists(UploadDoubt, theirs, {"lender": each.pk}) for each in lenders):
        return []
    known = Load.objects.filter(lender__in=lenders, **({"change__recorded_at__lte": known_at} if known_at else {}))
    undone: set[int] = set()
    for pk in known.exclude(undoes=None).values_list("undoes", flat=True):
        undone ^= {pk}
    loads = known.filter(undoes=None, as_of__lte=day).exclude(pk__in=undone)
    later = loads.filter(
        Q(as_of__gt=OuterRef("as_of")) | Q(as_of=OuterRef("as_of"), pk__gt=OuterRef("pk")),
        lender=OuterRef("lender"),
        source=OuterRef("source"),
        partial=False,
    )
    has_claims = Q(tables__overlap=CLAIMS)
    replaced = (has_claims & Exists(later.filter(has_claims))) | (
        ~has_claims & Exists(later.filter(tables__overlap=OuterRef("tables")))
    )
    return list(
        UploadDoubt.objects.filter(load__in=loads.exclude(replaced)).select_related("load__lender").order_by("pk")
    )


def upload_doubts(
    lender: Lender,
    day: date,
    known_at: datetime | None,
    parties: Collection[str],
    groups: Collection[str],
    largest: bool = False,
) -> Iterator[Doubt]:
    """Upload doubts, cut down to the parts about these parties and groups; `largest` adds their largest parts."""
    for kept in _standing(lender, day, known_at):
        doubt: Doubt = from_json(Doubt, kept.doubt)
        prefix = "" if kept.load.lender == lender else kept.load.lender.prefix
        own = [id_.removeprefix(prefix) for id_ in parties if id_.startswith(prefix)]
        parts = list(kept.parts.filter(party__in=own))
        parts += kept.parts.order_by("-amount")[:LARGEST_PARTS] if largest else ()
        if joined := {*groups, *(each.group for each in parts)} - {""}:
            parts += kept.parts.filter(group__in=joined).exclude(group="")
        if parts or not kept.parts.exists():
            supposing = _together({each.pk: each for each in parts}.values()).renamed(prefix.__add__, str)
            named = supposing.parties or tuple(dict.fromkeys(prefix + each.party for each in parts))
            grounds = (ground_of(kept.load.source, doubt),)
            key = f"upload:{prefix}{kept.pk}"
            yield doubt._replace(key=key, supposing=supposing, parties=named, grounds=grounds)


def _together(parts: Collection[UploadDoubtPart]) -> Supposition:
    rows: defaultdict[str, list[object]] = defaultdict(list)
    for part in parts:
        for name, each in part.supposing.items():
            rows[name] += each
    whole: Supposition = from_json(Supposition, rows)
    return whole._replace(links=tuple(dict.fromkeys(whole.links)), same=tuple(dict.fromkeys(whole.same)))


def asked_before(load: Load) -> set[str]:
    """The keys of the doubts over which an earlier file of this source was stored."""
    earlier = standing_loads(load.lender, load.source).exclude(pk=load.pk)
    return set(UploadDoubt.objects.filter(load__in=earlier).values_list("key", flat=True))
