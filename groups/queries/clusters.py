from collections.abc import Collection, Iterator
from itertools import groupby
from operator import itemgetter

from django.db import connection

from controls.models import Lender
from groups.models import Target
from norms.book.vocabulary import DERIVED_PREFIX, FORMER_PREFIX

PARTIES_AT_ONCE = 5000


def connected_parties(lender: Lender, parties: Collection[str] = (), groups: Collection[str] = ()) -> set[str]:
    """These parties, and every one that has ever been connected with them or with these groups."""
    groups = [group.removeprefix(FORMER_PREFIX) for group in groups]
    heads = [group.removeprefix(DERIVED_PREFIX) for group in groups if group.startswith(DERIVED_PREFIX)]
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT code FROM groups_target WHERE scope = 'party' AND cluster = ANY(ARRAY(
                SELECT cluster FROM groups_target WHERE lender_id = %s
                AND (scope = 'party' AND code = ANY(%s) OR scope = 'group' AND code = ANY(%s))
            ))""",
            [lender.pk, [*parties, *heads], list(groups)],
        )
        return {*parties, *(code for (code,) in cursor.fetchall())}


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
    for _, cluster in groupby(rows, itemgetter(0)):
        batch.update(code for _, code in cluster)
        if len(batch) >= (size or PARTIES_AT_ONCE):
            yield batch
            batch = set()
    if batch:
        yield batch


def group_names(lender: Lender, codes: Collection[str] | None) -> dict[str, str]:
    """The names that risk staff have given to these groups or, by default, to all groups."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT code, name FROM groups_target WHERE lender_id = %(lender)s AND scope = 'group' AND name <> ''"
            + ("" if codes is None else " AND code = ANY(%(codes)s)"),
            {"lender": lender.pk, "codes": list(codes or ())},
        )
        return dict(cursor.fetchall())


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
