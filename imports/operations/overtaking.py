"""A file that waited, for a worker or after a crash, must not be stored over one that was sent after it."""

from django.db.models import Q

from controls.errors import Conflict
from controls.models import Load
from controls.statements.wordings import model_of
from imports.models import Upload


def refuse_if_overtaken(upload: Upload, load: Load) -> None:
    """Needs the book's lock. `load` is the upload's uncommitted load. Skips uploads that a person has previewed."""
    if not upload.goes_on or not upload.pk or upload.approval_id or upload.reverses_id:
        return
    same_book = {"lender": upload.lender, "source": upload.source, "as_of": upload.as_of}
    done = [Upload.State.STORED, Upload.State.UNCHANGED]
    later = Upload.objects.filter(**same_book, pk__gt=upload.pk, state__in=done, reverses=None)
    for each in later.select_related("load"):
        # An upload that changed nothing has no load of its own, so use the last load, which it repeated.
        standing = (
            each.load or Load.objects.filter(**same_book, partial=each.partial, pk__lt=load.pk).order_by("pk").last()
        )
        if standing and _would_undo(load, standing):
            raise Conflict(
                f"{each.file_name} was sent after this file, for the same source and date, and is already in the book. "
                "Send this file again if it should replace that one."
            )


def _would_undo(load: Load, later: Load) -> bool:
    """Whether `load` would undo `later`. A partial load is undone only if one of its rows is replaced or closed."""
    if not later.partial:
        return set(load.tables) <= set(later.tables)
    for statement in later.change.statements.all():
        replaced = model_of(statement.table).objects.filter(lender=load.lender, superseded_at=load.change.recorded_at)
        if replaced.filter(Q(change=later.change) | Q(source=load.source, ref__in=statement.refs)).exists():
            return True
    return False
