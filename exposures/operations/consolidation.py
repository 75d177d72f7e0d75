"""A consolidated book is a lender of its own, into which each member's rows are copied as they are written.

It therefore never lags its members, and its positions, history, breaches and reports need no code of their own.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from typing import Any

from django.db.models import Q

from controls import audit
from controls.access import Actor
from controls.differences import Differences
from controls.errors import Invalid
from controls.locking import book_locked
from controls.models import Change, Lender, Version, Wording, version_model
from controls.models.versions import VersionQuerySet
from controls.operations import add_lender, begin_change, require_operator
from controls.queries import settings_of
from controls.staging import NumberedRows, Written, staged
from controls.statements.deriving import derive_records
from exposures.operations.after_write import after_write
from groups.models import CounterpartyVersion
from groups.queries.clusters import declared_ids
from norms.book.parties import Parties
from norms.book.rows import Counterparty
from norms.book.vocabulary import MEMBER_LENDER
from norms.checks.consolidation import Recogniser, prefixed, respelt
from notation.dates import today_in_india
from notation.names import name_key

COPIED = ("counterparties", "memberships", "links", "associates", "facilities", "derivatives", "repos")


def consolidate(actor: Actor, parent: Lender, members: Iterable[Lender]) -> Lender:
    """Adds lenders, with all their history, to a parent's consolidated book. That book needs its own capital."""
    require_operator(actor)
    members = list(members)
    with book_locked(parent, *members):
        parent = Lender.objects.get(pk=parent.pk)
        joining = [parent, *Lender.objects.filter(pk__in=[each.pk for each in members]).exclude(pk=parent.pk)]
        for lender in joining:
            elsewhere = lender.parent_id not in ((None,) if lender == parent else (None, parent.pk))
            if lender.consolidates_id or elsewhere or (lender != parent and lender.members.exists()):
                raise Invalid({"member": f"{lender} is a consolidated book, or already part of another."})
        whole = parent.consolidated
        if whole is None:
            whole = add_lender(actor, f"{parent.name[:180]} (consolidated)", settings_of(parent))
            whole.consolidates = parent
            whole.save(update_fields=["consolidates"])
        Lender.objects.filter(pk__in=[each.pk for each in joining[1:]]).update(parent=parent)
        for member in whole.constituents:
            _copy(
                actor,
                whole,
                member,
                {table: version_model(table).objects.known().filter(lender=member) for table in COPIED},
            )
        audit.record(actor, whole, "lender.consolidated", whole.name, after=[each.name for each in whole.constituents])
    return whole


def deconsolidate(actor: Actor, member: Lender) -> None:
    """Removes a member from today. Its earlier history stays in the consolidated book."""
    require_operator(actor)
    with book_locked(member):
        member = Lender.objects.get(pk=member.pk)
        if member.parent is None or (whole := member.consolidated) is None:
            raise Invalid({"member": f"{member} is not a member of another lender's consolidated book."})
        change = begin_change(actor, whole, f"{member} left")
        written: defaultdict[str, Written] = defaultdict(Written)
        for model in map(version_model, COPIED[1:]):
            copies = model.objects.known().filter(lender=whole, source__startswith=member.prefix)
            for source in copies.values_list("source", flat=True).distinct():
                with staged(model) as stage:
                    ending = Differences(stage, whole, source, today_in_india(), date.max, closing={})
                    written[model.table] += ending.write(change)
        after_write(actor, change, written)
        Lender.objects.filter(pk=member.pk).update(parent=None)
        _recognise_again(actor, whole)
        audit.record(actor, whole, "lender.deconsolidated", member.name)


def _recognise_again(actor: Actor, whole: Lender) -> None:
    """Copies again the parties marked as member lenders, so that lending to a former member counts from today."""
    today, parties = today_in_india(), CounterpartyVersion.objects.known()
    left_out = list(parties.filter(lender=whole, relation=MEMBER_LENDER).values_list("ref", flat=True))
    for member in whole.constituents:
        ids = [ref.removeprefix(member.prefix) for ref in left_out if ref.startswith(member.prefix)]
        if theirs := parties.filter(lender=member, ref__in=ids, valid_until__gt=today):
            _copy(actor, whole, member, {"counterparties": theirs}, since=today)


def pass_up(actor: Actor, change: Change, written: Mapping[str, Written]) -> None:
    """Under the lock, copies a member's change into its consolidated book."""
    member = Lender.objects.get(pk=change.lender_id)
    if (whole := member.consolidated) is None:
        return
    moment = Q(recorded_at=change.recorded_at, superseded_at=None) | Q(superseded_at=change.recorded_at)
    versions: dict[str, VersionQuerySet] = {}
    for table in (table for table in COPIED if table in written and written[table].touched):
        model = version_model(table)
        party = "ref" if table == "counterparties" else model.party_columns[0]
        versions[table] = model.objects.filter(moment, lender=member, **{f"{party}__in": list(written[table].touched)})
    if versions:
        _copy(actor, whole, member, versions)
    if "counterparties" in versions:
        _recognise_around_merges(actor, whole, member, versions["counterparties"].exclude(merged_into=""))


def _recognise_around_merges(
    actor: Actor, whole: Lender, member: Lender, merged: VersionQuerySet[CounterpartyVersion]
) -> None:
    """Copies again the records at both ends of a merge, as a merged record cannot also point to another member's."""
    today = today_in_india()
    if not (versions := list(merged)):
        return
    recognise = _Recognition(whole, member)
    rows = [prefixed(version.row, member.prefix) for version in versions]
    ends = {id_ for row in rows for id_ in (recognise.merged.id_of(row.merged_into), recognise.others.same_as(row))}
    standing = (each.valid_from for each in versions if each.superseded_at is None and each.valid_until > today)
    since = min(standing, default=today)
    for each in whole.constituents:
        ids = [id_.removeprefix(each.prefix) for id_ in ends if id_.startswith(each.prefix)]
        if theirs := CounterpartyVersion.objects.known().filter(lender=each, ref__in=ids, valid_until__gt=since):
            _copy(actor, whole, each, {"counterparties": theirs}, since)


def _copy(
    actor: Actor, whole: Lender, member: Lender, versions: Mapping[str, VersionQuerySet], since: date = date.min
) -> None:
    change = begin_change(actor, whole, f"From {member}")
    written = _write_copies(change, member, versions, since)
    # What was said of these parties in the consolidated book itself goes back on top of the copies.
    stated = Wording.objects.filter(lender=whole, table="counterparties").values_list("key", flat=True)
    if ids := written["counterparties"].touched.keys() & set(stated):
        written["counterparties"] += derive_records(change, "counterparties", "", date.min, ids)
    after_write(actor, change, written)


def copy_parties_again(change: Change) -> Written:
    """Restores members' parties on reversing a consolidated book's own load, which may have overridden them."""
    whole, written = change.lender, Written()
    stated = set(Wording.objects.filter(lender=whole, table="counterparties").values_list("key", flat=True))
    for member in whole.constituents:
        ids = [id_.removeprefix(member.prefix) for id_ in stated if id_.startswith(member.prefix)]
        theirs = CounterpartyVersion.objects.known().filter(lender=member, ref__in=ids)
        written += _write_copies(change, member, {"counterparties": theirs})["counterparties"]
    return written + derive_records(change, "counterparties", "", date.min, stated)


def _write_copies(
    change: Change, member: Lender, versions: Mapping[str, VersionQuerySet], since: date = date.min
) -> defaultdict[str, Written]:
    whole = change.lender
    written: defaultdict[str, Written] = defaultdict(Written)
    for table, found in versions.items():
        model = version_model(table)
        recognise = _Recognition(whole, member) if table == "counterparties" else None
        groups = declared_ids(whole) if table == "memberships" else []
        for ended in (True, False):
            of_kind = found.filter(superseded_at__isnull=not ended)
            for source, start, until in of_kind.values_list("source", "valid_from", "valid_until").distinct():
                alike = of_kind.filter(source=source, valid_from=start, valid_until=until)
                rows = [
                    prefixed(model.to_row(values), member.prefix)
                    for values in alike.values_list(*model.row_type._fields)
                ]
                rows = [recognise(row) for row in rows] if recognise else rows
                rows = list({model.ref_of(row): row for row in respelt(rows, groups)}.values()) if groups else rows
                written[table] += _write(change, model, member.prefix + source, (max(start, since), until), rows, ended)
    return written


def _write(
    change: Change, model: type[Version], source: str, days: tuple[date, date], rows: Collection[Any], ended: bool
) -> Written:
    copies = NumberedRows.of(() if ended else ((row, None) for row in rows))
    copies.check_ids(model)
    closing = {"ref": [model.ref_of(row) for row in rows]} if ended else None
    with staged(model, copies) as stage:
        return Differences(stage, change.lender, source, *days, closing).write(change)


class _Recognition:
    """Marks a copied counterparty as one of the member lenders, or as another member's borrower."""

    def __init__(self, whole: Lender, member: Lender) -> None:
        others = CounterpartyVersion.objects.on(whole, today_in_india()).exclude(ref__startswith=member.prefix)
        self.others = Recogniser(map(Counterparty._make, others.values_list(*Counterparty._fields)))
        own = CounterpartyVersion.objects.known().filter(lender=member, valid_until__gt=today_in_india())
        self.merged = Parties(prefixed(each.row, member.prefix) for each in own.exclude(merged_into=""))
        self._lenders = [(name_key(each.name), each.pan) for each in whole.constituents]

    def __call__(self, party: Counterparty) -> Counterparty:
        # Where both have a PAN it decides, so that a member's namesake is not left out of the figures.
        if any(pan == party.pan if pan and party.pan else name == name_key(party.name) for name, pan in self._lenders):
            return party._replace(relation=MEMBER_LENDER)
        if party.merged_into:
            return party
        ids = self.merged.aliases.get(party.counterparty_id, ())
        records = (party, *(self.merged.records[id_] for id_ in ids if id_ in self.merged.records))
        return party._replace(merged_into=next(filter(None, map(self.others.same_as, records)), ""))
