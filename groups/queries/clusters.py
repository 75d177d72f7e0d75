from collections.abc import Collection

from django.db import connection

from controls.models import Lender
from norms.vocabulary import DERIVED_PREFIX


def connected_parties(lender: Lender, parties: Collection[str] = (), groups: Collection[str] = ()) -> set[str]:
    """These parties, and every one that has ever been connected with them or with these groups."""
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


def group_names(lender: Lender, codes: Collection[str] | None) -> dict[str, str]:
    """The names that risk staff have given to these groups, or to any."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT code, name FROM groups_target WHERE lender_id = %(lender)s AND scope = 'group' AND name <> ''"
            + ("" if codes is None else " AND code = ANY(%(codes)s)"),
            {"lender": lender.pk, "codes": list(codes or ())},
        )
        return dict(cursor.fetchall())
