"""Decides whether a borrower that a file lists under a new group has moved, or belongs to both groups."""

from collections import defaultdict
from dataclasses import replace

from controls.edits import Edit
from groups.models import MembershipVersion
from imports.models import Upload
from imports.reader import Layout, Reading
from imports.reader.problems import some
from norms.arithmetic import ZERO
from norms.book.rows import Membership
from norms.doubts import Doubt

KEY = "regroup"


def settle(upload: Upload, reading: Reading) -> tuple[Reading, list[Edit]]:
    """Returns the reading with the question or its answer added, and the memberships to end when it is stored."""
    columns = reading.columns.get("memberships")
    # A full book's memberships table is taken as written. The load guard asks about any membership that it ends.
    if columns is None or (len(reading.columns) > 1 and "counterparty_name" not in columns):
        return reading, []
    listed = defaultdict(set)
    for row in reading.book.memberships:
        listed[row.counterparty_id].add(row.group)
    versions = MembershipVersion.objects.on(upload.lender, upload.as_of).filter(counterparty_id__in=listed)
    stored = [(Membership._make(row), source) for *row, source in versions.values_list(*Membership._fields, "source")]
    stored = [(row, source) for row, source in stored if row.until is None or row.until > upload.as_of]
    had = {(row.counterparty_id, row.group) for row, _ in stored}
    newly = {party for party, groups in listed.items() if any((party, group) not in had for group in groups)}
    former = [
        (row, by) for row, by in stored if row.counterparty_id in newly and row.group not in listed[row.counterparty_id]
    ]
    replaced = [
        row for row, by in former if by == upload.source and row.stated_in == "memberships" and not upload.partial
    ]
    answer = Layout.from_json(upload.layout).regroup
    if answer == "both":
        return replace(reading, book=replace(reading.book, memberships=[*reading.book.memberships, *replaced])), []
    if answer == "moved" or not former:
        return reading, [Edit(row, None, upload.as_of, by) for row, by in former if row not in replaced]
    names = {party.counterparty_id: party.name for party in reading.book.counterparties}
    moves = (
        f"{names.get(row.counterparty_id) or row.counterparty_id} is in {row.group} and is listed under "
        f"{' and '.join(sorted(listed[row.counterparty_id]))}"
        for row, _ in former
    )
    stays = len(former) - len(replaced)
    otherwise = (
        "it is in both" if not replaced else "it has moved" if not stays else "only this source's list is replaced"
    )
    doubt = Doubt(
        "contradiction",
        KEY,
        f"{some(dict.fromkeys(moves))}. Has it moved, or is it in both? Without an answer, {otherwise}.",
        "Answer with --regroup moved or --regroup both.",
        parties=tuple(dict.fromkeys(row.counterparty_id for row, _ in former)),
        amount=ZERO,
        about_file=True,
        needs_answer=True,
    )
    warnings, doubts = [*reading.warnings, doubt.message], [*reading.doubts, doubt.message]
    return replace(reading, warnings=warnings, doubts=doubts, file_doubts=[*reading.file_doubts, doubt]), []
