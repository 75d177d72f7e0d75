"""Changes by hand, to any table of the book and to the lender's settings."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from capital.models import SnapshotVersion
from controls import approvals, audit
from controls.access import Actor, Right, require
from controls.edits import EDITS, Edit, edits_from, edits_json, names_in, title_of
from controls.errors import Invalid
from controls.locking import book_locked
from controls.models import Approval, Change, Lender
from controls.operations import begin_change
from controls.staging import Written
from exposures.models import LimitVersion
from exposures.operations.after_write import after_write, queue_group
from exposures.operations.consolidation import pass_up
from exposures.operations.corrections import say_by_hand
from exposures.operations.vetting import vet
from exposures.queries.affected_parties import affected_parties
from exposures.queries.book import ledger_around
from exposures.queries.identity import identified_edits
from exposures.tasks import recompute_after_commit
from groups.models import Target
from groups.operations.clusters import add_targets
from norms.book.rows import Associate, Counterparty, Limit, Membership, Snapshot
from norms.book.vocabulary import DERIVED_PREFIX
from norms.checks.consolidation import RECOGNISED_BY
from norms.errors import CannotCalculate
from notation.dates import today_in_india

KIND = EDITS
# A name is not harmless, because it decides which party gets the rows of a file that has no ids.
_HARMLESS_COLUMNS = {"cin", "lei", "address"}


def propose(
    actor: Actor, lender: Lender, edits: Sequence[Edit], reason: str = "", instead_of: Approval | None = None
) -> Change | Approval:
    """Makes the edits, all or none; or, where they need a second person, returns the request that now waits."""
    require(actor, Right.PROPOSE_PARTY if _only_new_parties(edits) else Right.CHANGE, lender)
    with book_locked(lender):
        edits = prepare(lender, edits)
        harmless = all(_is_harmless(lender, edit) for edit in edits)
        if not actor.may(Right.CHANGE) or (approvals.needs_second(actor, lender) and not harmless):
            title = title_of(edits, names_in(lender, edits[0]))
            parties = affected_parties(lender, edits) or ()
            return approvals.submit(actor, lender, KIND, title, edits_json(edits), reason, parties, instead_of)
        if instead_of is not None:
            approvals.withdraw(actor, instead_of, "The maker edited it.")
        return _apply(actor, lender, edits, reason)


def propose_opening(actor: Actor, lender: Lender, edits: Sequence[Edit], reason: str) -> Change | Approval:
    """A new lender's first capital or first Board limits need no second person, until its first load is stored.

    The checker of that load is shown them. Anything else is proposed as usual.
    """
    require(actor, Right.CHANGE, lender)
    with book_locked(lender):
        if lender.loads.exists() or lender.consolidates_id or not all(_is_opening(lender, edit) for edit in edits):
            return propose(actor, lender, edits, reason)
        return _apply(actor, lender, prepare(lender, edits), reason)


def _is_opening(lender: Lender, edit: Edit) -> bool:
    if isinstance(edit.new, Limit) and edit.new.kind == "policy":
        return edit.old is None and not LimitVersion.objects.filter(lender=lender, kind="policy").exists()
    return isinstance(edit.new, Snapshot) and not SnapshotVersion.objects.filter(lender=lender).exists()


def prepare(lender: Lender, edits: Sequence[Edit]) -> list[Edit]:
    """The edits as they would be stored. Raises Invalid or Conflict where they cannot be made."""
    if any(not edit.rows for edit in edits):
        raise Invalid({"": "Nothing was changed."})
    settled = [_with_members(lender, edit.settled(today_in_india())) for edit in identified_edits(lender, edits)]
    vet(lender, settled)
    return settled


def name_group(actor: Actor, lender: Lender, code: str, name: str) -> None:
    """Names a group, or starts a declared one. A name moves no figure, so it needs no second person."""
    require(actor, Right.CHANGE, lender)
    if not 0 < len(code) <= 200:
        raise Invalid({"group": "A group needs an id of at most 200 characters."})
    with book_locked(lender):
        if not code.startswith(DERIVED_PREFIX):
            add_targets(lender, "group", [code])
        target = Target.objects.filter(lender=lender, scope="group", code=code).first()
        if target is None:
            raise Invalid({"group": f"There is no group {code} with any exposure."})
        before, target.name = target.name, name.strip()
        target.save(update_fields=["name"])
        queue_group(lender, code, date.min, remeasure=False)
        recompute_after_commit(lender)
        audit.record(actor, lender, "group.named", code, before, target.name)


def _only_new_parties(edits: Sequence[Edit]) -> bool:
    new = {edit.new.counterparty_id for edit in edits if edit.old is None and isinstance(edit.new, Counterparty)}
    about_them = (isinstance(edit.new, Counterparty | Membership) and edit.new.counterparty_id in new for edit in edits)
    return bool(new) and all(about_them) and all(edit.old is None for edit in edits)


def _is_harmless(lender: Lender, edit: Edit) -> bool:
    harmless = _HARMLESS_COLUMNS.difference(RECOGNISED_BY if lender.consolidated else ())
    renaming = isinstance(edit.old, Counterparty) and set(edit.changed_columns) <= harmless
    return renaming or isinstance(edit.row, Associate)


def _with_members(lender: Lender, edit: Edit) -> Edit:
    """Records a group's present members on its extra or dispensation, which is granted for those members only."""
    row = edit.new
    if not isinstance(row, Limit) or row.scope != "group" or row.kind == "policy" or row.members:
        return edit
    if edit.old is not None and edit.old.target == row.target:
        return edit._replace(new=row._replace(members=edit.old.members))
    try:
        group = ledger_around(lender, today_in_india(), groups=[row.target]).group(row.target)
    except CannotCalculate:
        return edit
    if group is None:
        raise Invalid({"target": f"There is no group with the id {row.target}."})
    return edit._replace(new=row._replace(members=group.members))


def _apply(
    actor: Actor, lender: Lender, edits: Sequence[Edit], reason: str, approval: Approval | None = None
) -> Change:
    change = begin_change(actor, lender, reason, approval)
    written: dict[str, Written] = {}
    for edit in edits:
        for table, result in say_by_hand(change, edit).items():
            written[table] = written.get(table, Written()) + result
    after_write(actor, change, written)
    pass_up(actor, change, written)
    for edit in edits:
        action = "added" if edit.old is None else "ended" if edit.new is None else "changed"
        subject = f"{edit.title}, from {edit.effective}"
        audit.record(actor, lender, f"{edit.model.table}.{action}", subject, edit.old, edit.new, reason)
    return change


def _apply_approved(actor: Actor, approval: Approval) -> Change:
    edits = edits_from(approval.payload)
    vet(approval.lender, edits)
    return _apply(actor, approval.lender, edits, approval.reason, approval)


def _fingerprint(lender: Lender, payload: Any) -> str:
    ids = [
        sorted(
            edit.model.objects.known()
            .filter(lender=lender, source=edit.source, ref__in=edit.refs)
            .values_list("pk", flat=True)
        )
        for edit in edits_from(payload)
    ]
    return str(ids)


approvals.register(KIND, approvals.Approvable(_apply_approved, _fingerprint))
