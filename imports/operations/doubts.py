"""The doubts about an upload: what the reader needs of the stored book, and what the preview then says."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any

from django.db import connection
from django.db.models import Min, Sum
from django.db.models.functions import Greatest, Substr

from controls.models import Lender
from exposures.models import FacilityVersion
from exposures.operations.loading import Loaded
from exposures.operations.upload_doubts import keep_doubts
from exposures.queries.doubts import Inquiry, answered, doubts_about
from exposures.queries.upload_doubts import asked_before, ground_of
from groups.models import CounterpartyVersion
from imports.operations import questions
from imports.reader import Reading
from imports.reader.doubts.clashes import Past
from imports.reader.problems import for_page
from norms.arithmetic import ZERO
from norms.book.rows import Counterparty
from norms.book.vocabulary import SECURITIES
from norms.doubts import Doubt
from norms.errors import CannotCalculate
from norms.serialise import doubt_json
from notation.dates import today_in_india
from notation.names import name_key

# A preview looks for doubts around this many of the largest borrowers that the upload touches.
LARGEST = 300
SETTLE = "If it is so, upload the file again with that put right. Otherwise record that it is not so."
_GIVEN_ELSEWHERE = """SELECT key FROM controls_wording said
WHERE lender_id = %s AND "table" = 'counterparties' AND key = ANY(%s) AND jsonb_path_exists(words, %s::jsonpath)
AND EXISTS (
    SELECT FROM controls_statement
    WHERE lender_id = said.lender_id AND "table" = said."table" AND source <> %s AND wordings @> said.id
)"""


def past_of(lender: Lender, source: str, day: date, known: Collection[Counterparty]) -> Past:
    def given_elsewhere(ids: Collection[str], column: str) -> set[str]:
        with connection.cursor() as cursor:
            cursor.execute(_GIVEN_ELSEWHERE, [lender.pk, list(ids), f"$.**.{column}", source])
            return {id_ for (id_,) in cursor.fetchall()}

    securities = FacilityVersion.objects.on(lender, day).filter(type__in=SECURITIES, isin__regex="^IN[E9]")
    issuers = securities.exclude(isin="").values_list(Substr("isin", 4, 4)).annotate(Min("counterparty_id"))
    present = {party.counterparty_id: party.name for party in known}
    earlier = CounterpartyVersion.objects.filter(lender=lender).exclude(superseded_at=None, valid_until=date.max)
    renamed = {
        name_key(name): Counterparty(id_, name)
        for id_, name in earlier.values_list("ref", "name").distinct().order_by("ref")
        if name not in ("", id_) and name != (now := present.get(id_, name)) and name_key(name) != name_key(now)
    }
    return Past(dict(issuers), renamed, given_elsewhere)


def describe_doubts(preview: dict[str, Any], loaded: Loaded, reading: Reading) -> None:
    """Keeps the file's doubts with its load, and adds them and the book's to the preview.

    In the preview, `doubts` lists the questions that a person must confirm, and `open_doubts` has every doubt in full.
    """
    load = loaded.load
    said_no, stored_before = answered(load.lender, [load.source]), asked_before(load)
    still_open = [each for each in reading.file_doubts if ground_of(load.source, each) not in said_no]
    # Stored doubts are shown on pages, where command-line options would mean nothing.
    keep_doubts(load, (each._replace(evidence=for_page(each.evidence), settle=SETTLE) for each in still_open))
    # A file's layout is confirmed once. Rows that contradict each other are a new question each time.
    asked = [
        each
        for each in still_open
        if each.needs_answer and (each.kind == "contradiction" or each.key not in stored_before)
    ]
    found = _priced(loaded)
    of_files = {each.message for each in reading.file_doubts}
    by_question = {each.grounds[0][1:3]: each for each in found if each.about_file}
    own = [_with_price(each, by_question.get((load.source, each.key), each)) for each in still_open]
    others = [each for each in found if not each.about_file]
    warnings = [each for each in reading.warnings if each not in of_files]
    warnings += (priced.message for each, priced in zip(still_open, own, strict=True) if each not in asked)
    preview["warnings"] = [*warnings, *(each.message for each in others if each.material), *preview["warnings"]]
    preview["doubts"] = [*(each.message for each in asked), *preview["doubts"]]
    preview["questions"] = questions.of_reading(replace(reading, file_doubts=still_open))
    preview["open_doubts"] = [doubt_json(each) for each in (*own, *others)]


def without_positions(preview: dict[str, Any]) -> dict[str, Any]:
    """The preview for a user who may upload but not read positions. A doubt's consequence would reveal positions."""
    priced = {each["message"]: each for each in preview.get("open_doubts", ()) if each["consequence"]}
    warnings = [priced[each]["evidence"] if each in priced else each for each in preview.get("warnings", ())]
    kept = {name: part for name, part in preview.items() if name not in ("effect", "open_doubts")}
    return kept | {"warnings": warnings} if warnings else kept


def _with_price(doubt: Doubt, priced: Doubt) -> Doubt:
    return priced._replace(evidence=doubt.evidence, settle=doubt.settle)


def _priced(loaded: Loaded) -> list[Doubt]:
    load = loaded.load
    day = max(load.as_of, today_in_india())
    touched = {party for each in loaded.written.values() for party in each.touched} - {""}
    loans = FacilityVersion.objects.on(load.lender, day).filter(status="open")
    loans = loans.filter(source=load.source) if len(touched) > LARGEST else loans.filter(counterparty_id__in=touched)
    sizes = loans.values_list("counterparty_id").annotate(size=Sum(Greatest("outstanding", "sanctioned"), default=ZERO))
    parties = list(dict.fromkeys([*(id_ for id_, _ in sizes.order_by("-size")[:LARGEST]), *sorted(touched)]))[:LARGEST]
    stored = CounterpartyVersion.objects.filter(lender=load.lender, recorded_at__lt=load.change.recorded_at)
    # In a lender's first upload every party is new, so there are no stored parties for them to resemble.
    new = (
        set(parties).difference(stored.filter(ref__in=parties).values_list("ref", flat=True)) if stored.exists() else ()
    )
    with suppress(CannotCalculate):
        return doubts_about(Inquiry(load.lender, day), parties, new, largest=True)
    return []
