from collections.abc import Collection, Iterator
from itertools import groupby
from operator import itemgetter

from django.db import connection

from controls.models import Lender
from controls.prepared import fetch
from groups.models import Target
from norms.book.vocabulary import DERIVED_PREFIX, FORMER_PREFIX

PARTIES_AT_ONCE = 25_000

_TIED = """
WITH RECURSIVE tied (code) AS (
    SELECT unnest(%(parties)s::text[]) COLLATE "C"
    UNION SELECT other FROM tied, LATERAL (
        SELECT to_id FROM groups_linkversion WHERE lender_id = %(lender)s AND from_id = code
        UNION ALL SELECT from_id FROM groups_linkversion WHERE lender_id = %(lender)s AND to_id = code
        UNION ALL SELECT ref FROM groups_counterpartyversion
            WHERE lender_id = %(lender)s AND merged_into = code AND merged_into <> ''
        UNION ALL SELECT unnest(array_remove(merged_into || ARRAY(
            SELECT ref FROM groups_counterpartyversion WHERE lender_id = %(lender)s AND pan = own.pan AND pan <> ''
        ), '')) FROM groups_counterpartyversion own WHERE lender_id = %(lender)s AND ref = code
    ) AS next (other)
)
SELECT code FROM tied
"""


def connected_parties(lender: Lender, parties: Collection[str] = (), groups: Collection[str] = ()) -> set[str]:
    """These parties, and every one that has ever been connected with them or with these groups."""
    groups = [group.removeprefix(FORMER_PREFIX) for group in groups]
    heads = [group.removeprefix(DERIVED_PREFIX) for group in groups if group.startswith(DERIVED_PREFIX)]
    found = fetch(
        """SELECT code FROM groups_target WHERE scope = 'party' AND cluster = ANY(ARRAY(
            SELECT cluster FROM groups_target WHERE lender_id = %(lender)s
            AND (scope = 'party' AND code = ANY(%(parties)s) OR scope = 'group' AND code = ANY(%(groups)s))
        ))""",
        {"lender": lender.pk, "parties": [*parties, *heads], "groups": groups},
    )
    return {*parties, *(code for (code,) in found)}


def tied_parties(lender: Lender, parties: Collection[str]) -> set[str]:
    """These parties, and all that a link, a PAN or a merge has ever joined to them: clusters, less declared groups."""
    return {code for (code,) in fetch(_TIED, {"lender": lender.pk, "parties": list(parties)})}


def in_batches(lender: Lender, parties: Collection[str] | None = None, size: int = 0) -> Iterator[set[str]]:
    """Batches of whole clusters that fit in memory: of all parties, or of those connected with the given ones."""
    theirs = (
        "SELECT cluster FROM groups_target WHERE lender_id = %(lender)s AND code = ANY(%(ids)s) AND scope = 'party'"
    )
    with connection.cursor() as cursor:
        cursor.execute(
            f"""SELECT cluster, code FROM groups_target WHERE lender_id = %(lender)s AND scope = 'party'
            {"" if parties is None else f"AND cluster IN ({theirs})"} ORDER BY cluster""",
            {"lender": lender.pk, "ids": list(parties or ())},
        )
        rows = cursor.fetchall()
    batch: set[str] = set()
    left = len(rows)
    for _, cluster in groupby(rows, itemgetter(0)):
        codes = [code for _, code in cluster]
        batch.update(codes)
        left -= len(codes)
        if not left or len(batch) >= (size or PARTIES_AT_ONCE):
            yield batch
            batch = set()


def group_names(lender: Lender, codes: Collection[str] | None) -> dict[str, str]:
    """The names that risk staff have given to these groups or, by default, to all groups."""
    sql = "SELECT code, name FROM groups_target WHERE lender_id = %(lender)s AND scope = 'group' AND name <> ''"
    sql += "" if codes is None else " AND code = ANY(%(codes)s)"
    return dict(fetch(sql, {"lender": lender.pk, "codes": list(codes or ())}))


def declared_ids(lender: Lender, like: Collection[str] | None = None) -> list[str]:
    """The ids of all groups ever declared, oldest first. With `like`, only the ids spelt like one of those given."""
    groups = (
        Target.objects.filter(lender=lender, scope="group", head=None).order_by("pk").values_list("code", flat=True)
    )
    if like is None:
        return list(groups)
    exact = list(groups.filter(code__in=like))
    # All the groups are read only if a group is new, or is spelt in a new way.
    return exact if len(exact) == len(set(like)) else list(groups)
