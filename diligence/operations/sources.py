"""Gives the search new material, or asks for a search now."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.core.files import File
from django.db import connection, transaction
from django.db.models.functions import Upper
from django.utils import timezone

from controls import audit
from controls.access import Actor, Right, require
from controls.errors import Invalid
from controls.models import Lender
from diligence.models import Parentage, ParentFile, Search
from diligence.search.gleif import read_parents
from diligence.tasks import search_after_commit
from groups.models import CounterpartyVersion
from imports.reader.problems import BadBook
from notation.dates import today_in_india


def ask_for_search(actor: Actor, lender: Lender) -> None:
    require(actor, Right.CHANGE, lender)
    Search.objects.update_or_create(lender=lender, defaults={"asked_at": timezone.now()})
    search_after_commit(lender)


def load_parents(actor: Actor, lender: Lender, file: "File[Any]") -> ParentFile:
    """Replaces the last GLEIF file, and changes no group. Keeps every row, for parties given an LEI later."""
    require(actor, Right.CHANGE, lender)
    name = Path(file.name or "file").name
    with TemporaryDirectory(prefix="headroom-gleif-") as folder, transaction.atomic():
        with (path := Path(folder, "upload")).open("wb") as copy:
            copy.writelines(file.chunks())
        # Two uploads at once would otherwise each keep the other's rows.
        Search.objects.select_for_update().get_or_create(lender=lender)
        rows = Parentage.objects.filter(lender=lender)
        rows.delete()
        if not (count := _copy(lender, path, name)):
            raise Invalid({"file": f"{name} has no parent relationship that still stands."})
        parties = CounterpartyVersion.objects.on(lender, today_in_india()).exclude(lei="").alias(code=Upper("lei"))
        matched = parties.filter(code__in=rows.values("child")).count()
        made = ParentFile.objects.create(
            lender=lender, name=name, relationships=count, matched=matched, made_by=actor.name
        )
        audit.record(actor, lender, "gleif.loaded", name, after={"relationships": count, "matched": matched})
    ask_for_search(actor, lender)
    return made


def _copy(lender: Lender, path: Path, name: str) -> int:
    count = 0
    try:
        with connection.cursor() as cursor:
            with cursor.copy("COPY diligence_parentage (lender_id, child, parent, ultimate) FROM STDIN") as copy:
                for count, row in enumerate(read_parents(path, name), 1):  # noqa: B007
                    copy.write_row((lender.pk, *row))
            cursor.execute("ANALYZE (SKIP_LOCKED) diligence_parentage")
    except BadBook as fault:
        raise Invalid({"file": " ".join(fault.lines(on_page=True))}) from None
    return count
