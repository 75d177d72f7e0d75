"""Every doubt about who is who in a book, or around some of its parties."""

from bisect import insort
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from operator import itemgetter

from norms.book.columns import FacilityColumns, together
from norms.book.rows import Derivative, Facility, Repo, in_force
from norms.doubts.doubt import Doubt, Ground, Supposition
from norms.doubts.governments import government_doubts, is_sovereign
from norms.doubts.lookalikes import Lookalikes
from norms.doubts.mergers import Mergers
from norms.doubts.pricing import Pricing, gravest_first
from norms.exposure.sums import Exposure, PartySums, Sums
from norms.groups.link_wording import link_sentence
from norms.identity.clues import SUSPECTED
from norms.limits.ledger import Ledger
from norms.limits.positions import Position

# A whole book is searched around its MOST_NOTABLE largest positions that reach NOTABLE times the lowest limit.
NOTABLE, MOST_NOTABLE = Decimal("0.01"), 1000
# Of the doubts that would change no status, this many are listed.
MOST_IMMATERIAL = 50

# A party's id, an ISIN and a rating.
Security = tuple[str, str, str]


def securities_in(rows: Iterable[Facility | Derivative | Repo]) -> set[Security]:
    """Those that could say who their issuer is."""
    if isinstance(rows, FacilityColumns):
        wanted = rows.isin.filled | rows.rating.where(is_sovereign)
        return set(together(*(each.take(wanted) for each in (rows.counterparty_id, rows.isin, rows.rating))).values)
    facilities = (each for each in rows if isinstance(each, Facility) and (each.isin or is_sovereign(each.rating)))
    return {(each.counterparty_id, each.isin, each.rating) for each in facilities}


def notable(exposures: Iterable[Exposure | Position], least_limit: Decimal) -> list[str]:
    """The largest parties, largest first, and then the members of the largest groups."""
    large = (each for each in exposures if each.sums.exposure >= least_limit * NOTABLE)
    largest = sorted(large, key=lambda each: (-each.sums.exposure, each.id))[:MOST_NOTABLE]
    members = (member for each in largest if each.scope == "group" for member in each.members)
    return list(dict.fromkeys((*(each.id for each in largest if each.scope == "party"), *members)))


def identity_doubts(
    ledger: Ledger,
    focus: Sequence[str],
    size_of: Callable[[str], Decimal],
    securities: Collection[Security] = (),
    answered: Collection[Ground] = (),
    borrowers: Iterable[str] = (),
) -> list[Doubt]:
    """Unpriced doubts about identity. `borrowers`, being new or seeking credit, are matched to similar groups too."""
    found = list(_suspected_links(ledger))
    if focus:
        alike = Lookalikes(ledger, size_of, (each[:2] for each in securities), answered)
        found += (duplicates := list(alike.same_borrower(focus)))
        found += (*alike.same_group(focus), *alike.misdirected_limits(set(focus)))
        found += (
            each for each in government_doubts(ledger.parties, focus, securities) if each.grounds[0] not in answered
        )
        for id_ in borrowers:
            found += alike.same_house(
                id_, {twin for each in duplicates if id_ in each.parties for twin in each.parties}
            )
    return list({each.key: each for each in found}.values())


def _suspected_links(ledger: Ledger) -> Iterator[Doubt]:
    for link in (link for link in ledger.book.links if link.status == "suspected" and in_force(link, ledger.day)):
        sentence = link_sentence(link, ledger.parties.name_of)
        one, other = map(ledger.parties.id_of, (link.from_id, link.to_id))
        key = f"{SUSPECTED}{one}|{link.kind}|{other}"
        yield Doubt(
            "identity",
            key,
            "A suspected link is not counted." + f" Its basis: {link.reason.rstrip('.')}." * bool(link.reason),
            "Confirm the link, or record that they are not connected.",
            f"the suspected link ({sentence}) is confirmed",
            (one, other),
            supposing=Supposition(links=(link._replace(status="confirmed"),)),
            grounds=(Ground("connection", min(one, other), max(one, other), key),),
        )


def with_suggestions(found: Sequence[Doubt], suggested: Iterable[Doubt]) -> list[Doubt]:
    """A suggestion about a pair that is already in doubt only adds its grounds to that doubt."""
    doubts = list(found)
    place_of = {ground[1:3]: place for place, each in enumerate(doubts) for ground in each.grounds}
    for suggestion in suggested:
        if len(suggestion.parties) > 2 or (place := place_of.get(suggestion.grounds[0][1:3])) is None:
            doubts.append(suggestion)
        elif doubts[place].grounds[0].topic == suggestion.grounds[0].topic:
            grounds = tuple(dict.fromkeys((*doubts[place].grounds, *suggestion.grounds)))
            doubts[place] = doubts[place]._replace(grounds=grounds)
    return doubts


def priced(
    doubts: Iterable[Doubt], ledger: Ledger, sums: Mapping[str, Sums], shown: int = MOST_IMMATERIAL
) -> list[Doubt]:
    """Prices the doubts, gravest first. Of those that are not warnings, only MOST_IMMATERIAL are kept, and those
    beyond the first `shown` may be left unpriced."""
    found = gravest_first(_worth_pricing(list(doubts), ledger, PartySums.of(sums), shown))
    quiet = [each for each in found if not each.is_warning][:MOST_IMMATERIAL]
    return gravest_first([*(each for each in found if each.is_warning), *quiet])


def _worth_pricing(doubts: Sequence[Doubt], ledger: Ledger, sums: PartySums, shown: int) -> Iterator[Doubt]:
    """The doubts priced, but for mergers that could be neither material nor among the largest of the rest."""
    pricing, bounded = Pricing(ledger, sums), []
    mergers = Mergers(ledger, sums) if len(doubts) > shown else None
    for doubt in doubts:
        if mergers and not doubt.is_warning and (most := mergers.most_at_stake(doubt.supposing)) is not None:
            bounded.append((most, doubt))
        else:
            yield pricing.price(doubt)
    stakes: list[Decimal] = []
    for most, doubt in sorted(bounded, key=itemgetter(0), reverse=True):
        if len(stakes) < shown or most >= stakes[-shown]:
            insort(stakes, (doubt := pricing.price(doubt)).at_stake)
        yield doubt


def book_doubts(
    ledger: Ledger, sums: Mapping[str, Sums], exposures: Iterable[Exposure], given: Iterable[Doubt] = ()
) -> list[Doubt]:
    """The priced doubts of a whole book in memory, including those `given` by its files."""
    sums = PartySums.of(sums)
    focus = notable(exposures, ledger.terms.least_limit)
    securities = securities_in(ledger.book.facilities) if focus else ()
    found = identity_doubts(ledger, focus, sums.exposure_of, securities)
    return priced([*given, *found], ledger, sums)
