"""Keeps clusters whole and names indexed, in the transaction that writes their parties."""

from collections.abc import Collection
from typing import Any

from django.db import connection

from controls.models import Change, Lender
from controls.prepared import text_array
from controls.staging import MANY
from groups.operations.spellings import index_groups, index_parties
from norms.book.parties import connected_parts
from norms.book.vocabulary import OWN_GROUP, OWN_RELATIONS

_WRITTEN = """SELECT * FROM groups_counterpartyversion
    WHERE lender_id = %(lender)s AND ref = ANY(%(parties)s) AND change_id = %(change)s"""
_CONNECTED_BY_CHANGE = f"""
WITH party AS ({_WRITTEN})
SELECT from_id, 'party', to_id FROM groups_linkversion WHERE from_id = ANY(%(parties)s) AND change_id = %(change)s
UNION SELECT counterparty_id, 'group', "group" FROM groups_membershipversion
    WHERE counterparty_id = ANY(%(parties)s) AND change_id = %(change)s
UNION SELECT ref, 'group', %(own)s FROM party WHERE relation = ANY(%(own_relations)s)
UNION SELECT ref, 'party', merged_into FROM party WHERE merged_into <> ''
UNION SELECT party.ref, 'party', other.ref FROM party JOIN groups_counterpartyversion other USING (lender_id, pan)
    WHERE other.pan <> '' AND other.ref <> party.ref
"""


def add_targets(lender: Lender, scope: str, codes: Collection[str]) -> None:
    """Each new target starts in a cluster of its own."""
    with connection.cursor() as cursor:
        cursor.execute(
            """WITH missing AS (
                SELECT nextval((SELECT pg_get_serial_sequence('groups_target', 'id')::regclass)) AS id, code FROM (
                    SELECT unnest(%(codes)s::text[]) COLLATE "C" EXCEPT
                    SELECT code FROM groups_target WHERE lender_id = %(lender)s AND scope = %(scope)s
                    AND code = ANY(%(codes)s)
                    ORDER BY 1
                ) AS new (code)
            )
            INSERT INTO groups_target (id, cluster, lender_id, scope, code)
            SELECT id, id, %(lender)s, %(scope)s, code FROM missing RETURNING code""",
            {"lender": lender.pk, "scope": scope, "codes": text_array(codes)},
        )
        if scope == "group":
            index_groups(lender.pk, [code for (code,) in cursor.fetchall()])
        if cursor.rowcount > MANY:
            cursor.execute("ANALYZE (SKIP_LOCKED) groups_target")


def join_clusters(change: Change, parties: Collection[str]) -> None:
    """`parties` are those whose record, links or memberships the change wrote."""
    values: dict[str, Any] = {"lender": change.lender_id, "change": change.pk, "parties": text_array(parties)}
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT DISTINCT ref, name FROM ({_WRITTEN}) AS party", values)
        index_parties(change.lender_id, cursor.fetchall(), prefixed=bool(change.lender.consolidates_id))
        cursor.execute(_CONNECTED_BY_CHANGE, values | {"own": OWN_GROUP, "own_relations": list(OWN_RELATIONS)})
        pairs = [(("party", party), (scope, code)) for party, scope, code in cursor.fetchall()]
        if not pairs:
            return
        add_targets(change.lender, "group", {code for _, (scope, code) in pairs if scope == "group"})
        cursor.execute(
            "SELECT scope, code, cluster FROM groups_target WHERE lender_id = %s AND code = ANY(%s)",
            [change.lender_id, text_array({code for pair in pairs for _, code in pair})],
        )
        cluster_of = {(scope, code): cluster for scope, code, cluster in cursor.fetchall()}
        parts = connected_parts((cluster_of[one], cluster_of[other]) for one, other in pairs)
        moves = {cluster: first for part in parts for first in [min(part)] for cluster in part - {first}}
        cursor.execute(
            """UPDATE groups_target SET cluster = joined
            FROM unnest(%s::bigint[], %s::bigint[]) AS move (parted, joined) WHERE cluster = parted""",
            [list(moves), list(moves.values())],
        )
