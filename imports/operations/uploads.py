"""A load from the page or the API: received, previewed, approved by a second person, and stored."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any

from django.db import connection, transaction
from django.db.models import Max

from controls import approvals
from controls.access import Actor, Right, require
from controls.errors import Busy, Conflict, Forbidden, Invalid, Refused
from controls.locking import book_locked
from controls.models import FORMS, Approval, Lender, Load, version_model
from controls.queries import why_not_reversible
from imports.models import SavedLayout, Upload
from imports.operations import deliveries, storing
from imports.operations.layouts import recognise
from imports.operations.originals import copy_of
from imports.reader import BadBook, Layout, Problem
from imports.reader.problems import Place
from norms.errors import CannotCalculate, RulebookError
from notation.printing import long_date

KIND = "load"
# A file up to this size is dealt with while the person waits. A larger one goes to the worker.
AT_ONCE_BYTES = 500_000
AT_ONCE_ROWS = 10_000
MOST_ATTEMPTS = 3
UPLOAD_LOCK = 0x75706C64
GIVEN_UP = (
    f"Work on this file stopped {MOST_ATTEMPTS} times before it was finished, so nothing was stored. The server may "
    "have run out of memory. Split the file by source, or ask your administrator to look at the log."
)
State = Upload.State
_READ_THE_SAME_WAY = (
    "file_name", "sha256", "source", "partial", "layout", "layout_name", "tier1", "owned_fund", "settings",
)  # fmt: skip


def receive(
    actor: Actor,
    lender: Lender,
    files: Sequence[Any],
    saved: SavedLayout | None = None,
    layout: Layout | None = None,
    **details: Any,
) -> Upload:
    """Stores the files. Without `saved`, a layout is chosen by the headings. `layout` overrides either."""
    layout = layout or Layout()
    upload = _new(actor, lender, layout=layout.as_json(), **details)
    several = len(files) > 1
    with copy_of(((file.name, file) for file in files), "book" if several else files[0].name, several) as copy:
        if saved := saved or recognise(lender, copy.path, copy.name, upload.source):
            upload.layout, upload.layout_name = Layout.from_json(saved.options).overlaid(layout).as_json(), saved.name
        upload.file_name, upload.sha256 = copy.name, copy.sha256
        copy.keep()
    upload.save()
    return upload


def propose_reversal(actor: Actor, load: Load, reason: str, goes_on: bool = False) -> Upload:
    if actor.feed_source:
        raise Forbidden("A feed token may not reverse a load.")
    upload = _new(actor, load.lender, reverses=load, source=load.source, as_of=load.as_of, reason=reason)
    if why := why_not_reversible(load):
        raise Conflict(why)
    upload.save()
    return start(actor, upload, goes_on=goes_on)


def redated(actor: Actor, load: Load, as_of: date, reason: str = "") -> Upload:
    """An unsaved upload of the same file and options for another date. Storing it reverses the original load."""
    if actor.feed_source:
        raise Forbidden("A feed token may not change a load's date.")
    stored = Upload.objects.filter(load=load, reverses=None).first()
    if why := why_not_reversible(load) or ("Only an uploaded file can be given another date." if not stored else ""):
        raise Conflict(why)
    if as_of == load.as_of:
        raise Invalid({"as_of": f"It is already as on {long_date(as_of)}."})
    details = {name: getattr(stored, name) for name in _READ_THE_SAME_WAY}
    return _new(actor, load.lender, redates=load, as_of=as_of, reason=reason, **details)


def propose_redating(actor: Actor, load: Load, as_of: date, reason: str = "", **flow: bool) -> Upload:
    upload = redated(actor, load, as_of, reason)
    upload.save()
    return start(actor, upload, **flow)


def _new(actor: Actor, lender: Lender, **details: Any) -> Upload:
    require(actor, Right.LOAD, lender)
    upload = Upload(lender=lender, made_by=actor.user, request_id=actor.request_id, **details)
    upload.by_feed = bool(actor.feed_source)
    _check(actor, upload)
    return upload


def _check(actor: Actor, upload: Upload) -> None:
    if actor.feed_source not in ("", upload.source):
        raise Forbidden(f"This token may load only the source {actor.feed_source}.")
    if upload.source == FORMS:
        raise Invalid({"source": f'"{FORMS}" is reserved for entries made by hand. Choose another name.'})
    try:
        Layout.from_json(upload.layout).check()
    except (BadBook, ValueError) as error:
        raise Invalid({"layout": str(error)}) from None


@contextmanager
def _own(actor: Actor, upload: Upload) -> Iterator[None]:
    require(actor, Right.LOAD, upload.lender)
    if upload.made_by != actor.user or upload.by_feed != bool(actor.feed_source):
        raise Forbidden("Only the person who uploaded a file can change it.")
    # Take the book's lock first, in the same order as an approver does.
    with book_locked(upload.lender) if upload.approval_id else transaction.atomic():
        upload.refresh_from_db(from_queryset=Upload.objects.select_for_update(of=["self"]))
        if not upload.is_open:
            raise Conflict(f"This upload can no longer be changed: {upload.outcome_in_words.lower()}.")
        yield


def _withdraw(actor: Actor, upload: Upload, note: str) -> None:
    if upload.approval and upload.approval.state == Approval.State.WAITING:
        approvals.withdraw(actor, upload.approval, note)
    upload.approval = None


def start(actor: Actor, upload: Upload, **details: Any) -> Upload:
    """Reads the upload, with any changed `details`, up to its preview. Withdraws any waiting approval request."""
    with _own(actor, upload):
        for name, value in {"confirmed": False, **details}.items():
            setattr(upload, name, value)
        _check(actor, upload)
        _withdraw(actor, upload, "The maker changed it.")
        upload.state, upload.progress, upload.preview = State.READING, "Waiting to start", {}
        upload.attempts = 0
        upload.save()
    return _dispatch(upload)


def discard(actor: Actor, upload: Upload) -> Upload:
    with _own(actor, upload):
        _withdraw(actor, upload, "The maker discarded it.")
        upload.state = State.DISCARDED
        upload.save()
    return upload


def submit(actor: Actor, upload: Upload, confirmed: bool = False, reason: str = "") -> Upload:
    """Asks for approval of a previewed upload, or stores it if no approval is needed."""
    with book_locked(upload.lender), _own(actor, upload):
        if upload.state != State.READY:
            raise Conflict("Preview the upload before you submit it.")
        doubts = upload.preview["doubts"]
        if doubts and not confirmed and not upload.by_feed:
            raise Invalid({"confirmed": f"This needs confirming. {' '.join(doubts)}"})
        upload.reason = reason or upload.reason
        _go_on(actor, upload)
    return _dispatch(upload) if upload.is_working else upload


def _ask(actor: Actor, upload: Upload) -> None:
    what = f"New date for upload {upload.redates_id}" if upload.redates_id else f"Upload {upload}"
    title = f"{upload if upload.reverses else what}: {upload.source} as on {long_date(upload.as_of)}"
    counts = upload.preview["counts"]
    payload = {"upload": upload.pk, "sha256": upload.sha256, "source": upload.source, "counts": counts}
    upload.approval = approvals.submit(actor, upload.lender, KIND, title, payload, upload.reason)
    upload.state = State.WAITING
    upload.save()


def _is_small(upload: Upload) -> bool:
    if upload.reverses:
        return sum(sum(each.values()) for each in upload.reverses.counts.values()) <= AT_ONCE_ROWS
    return upload.path.stat().st_size <= AT_ONCE_BYTES


def _dispatch(upload: Upload) -> Upload:
    if _is_small(upload):
        work_on(upload.pk)
        upload.refresh_from_db()
    else:
        _to_worker(upload)
    return upload


def _to_worker(upload: Upload) -> None:
    from imports.tasks import publish

    transaction.on_commit(lambda: publish(upload.pk))


@contextmanager
def _claimed(upload_id: int) -> Iterator[bool]:
    """Takes a session-level database lock, which is released automatically if the worker dies."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s, %s)", [UPLOAD_LOCK, upload_id])
        (free,) = cursor.fetchone()
    try:
        yield free
    finally:
        if free:
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s, %s)", [UPLOAD_LOCK, upload_id])


def work_on(upload_id: int) -> None:
    """Takes an upload through whatever is due. Safe to run twice, or side by side."""
    with _claimed(upload_id) as free:
        upload = Upload.objects.get(pk=upload_id)
        if not free or not upload.is_working:
            return
        if upload.attempts >= MOST_ATTEMPTS:
            _fail(upload, [Problem(GIVEN_UP)])
            return
        # Count the attempt first, because a process that crashes on this file cannot record it afterwards.
        upload.attempts += 1
        upload.save(update_fields=["attempts"])
        author = Actor(upload.made_by, upload.request_id, upload.source if upload.by_feed else "")
        try:
            if upload.state == State.READING:
                _preview(author, upload)
            if upload.state == State.STORING:
                _store(author, upload)
        except Busy:
            # The file is safely here, and the worker can wait for the book as long as it takes.
            Upload.objects.filter(pk=upload.pk).update(attempts=0, progress="Waiting to start")
            _to_worker(upload)
        except BadBook as error:
            _fail(upload, error.problems)
        except (Refused, CannotCalculate, RulebookError) as error:
            _fail(upload, [Problem(f"Nothing was stored. {error}")])
        except Exception:
            _fail(
                upload, [Problem("Something went wrong on our side, and nothing was stored. The log has the details.")]
            )
            raise


def _fail(upload: Upload, problems: list[Problem]) -> None:
    failed = Upload.objects.filter(pk=upload.pk).exclude(state=State.STORED)
    failed.update(state=State.FAULTY, progress="", faults=problems, preview={})


def faults_of(upload: Upload) -> BadBook:
    return BadBook(Problem(message, place and Place(*place), *rest) for message, place, *rest in upload.faults)


def _prepare(upload: Upload, then: str) -> storing.Prepared:
    def progress(stage: str, count: int) -> None:
        Upload.objects.filter(pk=upload.pk).update(progress=f"{stage}: {count:,} rows" if count else stage)

    prepared = storing.prepare(upload, upload.path, progress)
    progress(then, len(prepared.reading.book.facilities) if prepared.reading else 0)
    return prepared


def _preview(author: Actor, upload: Upload) -> None:
    if storing.is_repeat(upload):
        upload.state, upload.progress, upload.faults = State.UNCHANGED, "", []
    else:
        storing.rehearse(author, upload, _prepare(upload, "Comparing with the book"))
    answered = upload.confirmed or upload.by_feed or not upload.preview.get("doubts")
    if upload.state == State.READY and upload.goes_on and answered:
        with book_locked(upload.lender):
            _go_on(author, upload)
    else:
        upload.save()


def _go_on(author: Actor, upload: Upload) -> None:
    """A feed stores the part that it may. It cannot answer questions, so any that this part raises go to a person."""
    upload.confirmed = bool(upload.preview["doubts"]) and not upload.by_feed
    if not upload.by_feed and approvals.needs_second(author, upload.lender):
        _ask(author, upload)
    else:
        upload.state, upload.progress, upload.attempts = State.STORING, "Waiting to start", 0
        upload.save()


def _store(author: Actor, upload: Upload) -> None:
    prepared, approval = _prepare(upload, "Storing"), upload.approval
    if approval:
        if approval.fingerprint != _fingerprint(upload.lender, approval.payload):
            raise Conflict("The book changed after this upload was approved. Preview it again.")
        storing.commit(Actor(approval.decided_by, upload.request_id), upload, prepared, approval)
        return
    whole, reading = prepared.delivery, prepared.reading
    if not upload.by_feed or reading is None:
        storing.commit(author, upload, prepared)
        return
    prepared.delivery, upload.preview = deliveries.unattended_part(upload.lender, whole), {}
    try:
        storing.commit(author, upload, prepared)
    except storing.NeedsConfirmation:
        _ask_about_whole(author, upload)
        return
    if waiting := storing.changes_besides(author, upload, deliveries.without_claims(whole, reading)):
        _hold_back(author, upload, waiting)


def _hold_back(feed: Actor, stored: Upload, tables: list[str]) -> None:
    """Makes a second upload of the whole file, for a person to approve."""
    rest = Upload.objects.get(pk=stored.pk)
    rest.pk, rest.load, rest.state, rest.preview = None, None, State.NEW, {}
    rest.reason = f"A feed may not change these unattended: {', '.join(tables)}"
    rest.save()
    _ask_about_whole(feed, rest)


def _ask_about_whole(feed: Actor, upload: Upload) -> None:
    storing.rehearse(feed, upload, _prepare(upload, "Comparing with the book"))
    upload.confirmed = True
    if upload.state == State.READY:
        with book_locked(upload.lender):
            _ask(feed, upload)
    else:
        upload.save()


def _apply_approved(actor: Actor, approval: Approval) -> None:
    upload = Upload.objects.get(approval=approval)
    if not _is_small(upload):
        Upload.objects.filter(pk=upload.pk).update(state=State.STORING, progress="Waiting to start", attempts=0)
        _to_worker(upload)
        return
    try:
        storing.commit(actor, upload, _prepare(upload, "Storing"), approval)
    except (BadBook, storing.NeedsConfirmation) as error:
        raise Conflict(f"The book has changed, so the upload must be previewed again. {error}") from None


def _fingerprint(lender: Lender, payload: Any) -> str:
    """A value that changes with each load of the source, and with each edit to a row that this load would replace."""
    marks = [lender.loads.filter(source=payload["source"]).aggregate(last=Max("pk"))]
    for model in map(version_model, sorted(payload["counts"])):
        rows = model.objects.filter(lender=lender, source=payload["source"] if model.per_source else "")
        if model.per_source or payload["counts"][model.table]["changed"] or model.table == "capital":
            marks.append(rows.aggregate(last=Max("superseded_at")))
    return str([mark["last"] and str(mark["last"]) for mark in marks])


approvals.register(KIND, approvals.Approvable(_apply_approved, _fingerprint))
