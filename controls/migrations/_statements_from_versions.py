"""Part of migration 0007: works out, from the stored versions, what each earlier load and edit said.

It changes no version, so no figure moves. It uses none of the application's code, which is free to change.
"""

import json
from collections import defaultdict
from datetime import timedelta
from decimal import Decimal

TABLES = {
    "settings": "controls_settingsversion",
    "capital": "capital_snapshotversion",
    "counterparties": "groups_counterpartyversion",
    "memberships": "groups_membershipversion",
    "links": "groups_linkversion",
    "associates": "groups_associateversion",
    "limits": "exposures_limitversion",
    "facilities": "exposures_facilityversion",
    "derivatives": "exposures_derivativeversion",
    "repos": "exposures_repoversion",
}
IN_BULK = ("facilities", "derivatives", "repos")
SHARED = ("settings", "capital", "counterparties")
BOOKKEEPING = (
    "id", "lender_id", "change_id", "source", "ref", "row_number", "valid_from", "valid_until", "recorded_at",
    "superseded_at",
)  # fmt: skip
BLANK_PARTY = {"kind": "company"}


def reconstruct(apps, editor):
    with editor.connection.cursor() as cursor:
        for lender in select(cursor, "SELECT * FROM controls_lender ORDER BY id"):
            Reconstruction(cursor, lender).run()
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")


def select(cursor, query, values=()):
    cursor.execute(query, values)
    names = [column.name for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def fields_of(version):
    found = {name: value for name, value in version.items() if name not in BOOKKEEPING}
    return found | {"lines": json.loads(found["lines"])} if "lines" in found else found


def key_of(table, version):
    if table == "memberships":
        return version["counterparty_id"]
    return version["ref"] + "|given" * (table == "capital" and version["status"] == "given")


def slot_of(version):
    return f"{version['group']}|{version['start'] or ''}"


def covering(versions, day):
    return next((each for each in versions if each["valid_from"] <= day < each["valid_until"]), None)


def differences(new, old):
    return {name: value for name, value in fields_of(new).items() if value != old.get(name, "")}


def differ(version, fields):
    return any(version[name] != value for name, value in fields.items())


class Reconstruction:
    def __init__(self, cursor, lender):
        self.cursor, self.lender, self.is_consolidated = cursor, lender["id"], bool(lender["consolidates_id"])
        self.changes = select(cursor, "SELECT * FROM controls_change WHERE lender_id = %s ORDER BY id", [self.lender])
        loads = select(cursor, "SELECT * FROM controls_load WHERE lender_id = %s ORDER BY id", [self.lender])
        self.loads = {load["change_id"]: load for load in loads}
        undone = [load["undoes_id"] for load in loads]
        self.standing = [load for load in loads if not load["undoes_id"] and undone.count(load["id"]) % 2 == 0]
        # The parties that each source's counterparties table has had, and the links that it last gave.
        self.listed, self.links = defaultdict(set), defaultdict(dict)

    def run(self):
        names = [each["name"] for each in select(self.cursor, "SELECT name FROM controls_lender")]
        copying = (
            {form.format(name) for name in names for form in ("From {}", "{} left")} if self.is_consolidated else ()
        )
        by_hand = [each for each in self.changes if each["id"] not in self.loads and each["reason"] not in copying]
        edited = self.edited([each["recorded_at"] for each in by_hand])
        self.parties_exist()
        for change in self.changes:
            if (load := self.loads.get(change["id"])) and not load["undoes_id"]:
                self.load(change, load)
            for (table, source, _), versions in edited.get(change["recorded_at"], {}).items():
                self.edit(change, table, source, versions)

    def versions(self, table, where, *values):
        query = f"SELECT * FROM {TABLES[table]} WHERE lender_id = %s AND {where} ORDER BY valid_from, id"
        return select(self.cursor, query, [self.lender, *values])

    def known(self, table, source, day, moment):
        where = """source = %s AND valid_from <= %s AND valid_until > %s
            AND recorded_at <= %s AND coalesce(superseded_at, 'infinity') > %s"""
        found = self.versions(table, where, "" if table in SHARED else source, day, day, moment, moment)
        return {each["ref"]: each for each in found}

    def state(self, change, table, source, day, kind, said, refs=()):
        """`said` gives each key's whole, changes and answers, as norms.statements.fold.Words has them."""
        cursor = self.cursor
        cursor.execute('CREATE TEMPORARY TABLE said (key text COLLATE "C", words jsonb)')
        with cursor.copy("COPY said FROM STDIN") as copy:
            for key, words in said.items():
                text = json.dumps(
                    [*words, None, None][:3], default=lambda v: f"{v:f}" if isinstance(v, Decimal) else str(v)
                )
                copy.write_row((key, text))
        cursor.execute(
            """INSERT INTO controls_wording (lender_id, "table", key, digest, words)
            SELECT %s, %s, key, md5(words::text)::uuid, words FROM said WHERE NOT EXISTS (SELECT FROM controls_wording w
                WHERE (w.lender_id, w."table", w.key, w.digest) = (%s, %s, said.key, md5(said.words::text)::uuid))""",
            [self.lender, table] * 2,
        )
        cursor.execute(
            """INSERT INTO controls_statement (change_id, lender_id, "table", source, as_of, kind, refs, wordings)
            SELECT %s, %s, %s, %s, %s, %s, %s::text[], coalesce(range_agg(int8range(id, id + 1)), '{}')
            FROM said JOIN controls_wording w
            ON (w.lender_id, w."table", w.key, w.digest) = (%s, %s, said.key, md5(said.words::text)::uuid)""",
            [change["id"], self.lender, table, source, day, kind, list(refs), self.lender, table],
        )
        cursor.execute("DROP TABLE said")

    def parties_exist(self):
        """A reversal used to leave the parties that its load had added, with their names. These still do."""
        first = select(
            self.cursor,
            """SELECT v.ref, v.name, v.valid_from FROM groups_counterpartyversion v WHERE v.lender_id = %s AND NOT EXISTS (
                SELECT FROM groups_counterpartyversion o WHERE (o.lender_id, o.ref) = (v.lender_id, v.ref)
                AND o.recorded_at < v.recorded_at AND o.valid_from <= v.valid_from)
            AND NOT (%s AND v.ref ~ '^L[0-9]+/') ORDER BY v.id""",
            [self.lender, self.is_consolidated],
        )
        by_day = defaultdict(dict)
        for party in first:
            by_day[party["valid_from"]][party["ref"]] = [{}, {"assumed_name": party["name"]}]
        for day, said in sorted(by_day.items()):
            self.state(self.changes[0], "counterparties", "forms", day, "by_hand", said)

    def load(self, change, load):
        source, day, moment = load["source"], load["as_of"], change["recorded_at"]
        kind = "partial" if load["partial"] else "full"
        if "settings" in json.loads(load["counts"]):
            settings = self.known("settings", "", day, moment)[""]
            said = {"": [{}, {name: settings[name] for name in ("rulebook", "rulebook_text")}]}
            self.state(change, "settings", source, day, "full", said)
        self.state(change, "counterparties", source, day, "full", self.parties(change, load))
        for name in load["tables"]:
            table, _, origin = name.partition(":")
            if table in IN_BULK:
                self.state(change, name, source, day, kind, {}, self.stated(change, table) if load["partial"] else ())
            elif table == "capital":
                said = {key_of(table, each): [fields_of(each)] for each in self.written(change, table)}
                self.state(change, name, source, day, kind, said)
            elif origin:
                self.state(change, name, source, day, kind, self.memberships(change, load, origin))
            elif table not in ("counterparties", "memberships"):
                self.state(change, name, source, day, kind, self.rows(change, load, table))

    def written(self, change, table):
        return self.versions(table, "change_id = %s AND recorded_at = %s", change["id"], change["recorded_at"])

    def noted(self, change, table):
        query = 'SELECT refs FROM earlier_statement WHERE change_id = %s AND "table" = %s'
        return [ref for each in select(self.cursor, query, [change["id"], table]) for ref in each["refs"]]

    def stated(self, change, table):
        """A partial load's refs. The oldest loads kept none, and are known only by the rows that they changed."""
        return set(self.noted(change, table)) or {each["ref"] for each in self.written(change, table)}

    def rows(self, change, load, table):
        versions = self.known(table, load["source"], load["as_of"], change["recorded_at"])
        said = {ref: fields_of(each) for ref, each in versions.items()}
        stated = self.stated(change, table) if load["partial"] else None
        if table == "links":
            # Where a person's decision outlasted the load, the load said what it had said before.
            repeated = self.noted(change, table)
            if stated is not None:
                repeated = [
                    ref for ref in stated if ref not in versions or versions[ref]["change_id"] not in self.loads
                ]
            last = self.links[load["source"]]
            said |= {ref: last[ref] for ref in repeated if ref in last}
        said = {ref: fields for ref, fields in said.items() if stated is None or ref in stated}
        if table == "links":
            self.links[load["source"]] |= said
        return {ref: [fields] for ref, fields in said.items()}

    def memberships(self, change, load, origin):
        moments = change["recorded_at"] - timedelta(microseconds=1), change["recorded_at"]
        before, after = (
            [
                each
                for each in self.known("memberships", load["source"], load["as_of"], at).values()
                if each["stated_in"] == origin
            ]
            for at in moments
        )
        stated = self.stated(change, "memberships") if load["partial"] else None
        groups = defaultdict(dict, {each["counterparty_id"]: {} for each in before if stated is None})
        for each in (each for each in after if stated is None or each["ref"] in stated):
            groups[each["counterparty_id"]][slot_of(each)] = fields_of(each)
        return {party: [slots] if stated is None else [{}, slots] for party, slots in groups.items()}

    def parties(self, change, load):
        """An unchanged row left no trace, so a table is taken to have restated every party that it ever changed."""
        day, moment = load["as_of"], change["recorded_at"]
        written = {each["ref"]: each for each in reversed(self.written(change, "counterparties"))}
        if "counterparties" not in load["tables"]:
            return {
                ref: [{}, {"assumed_kind": each["kind"]}] for ref, each in written.items() if each["kind"] != "company"
            }
        before, after = (
            self.known("counterparties", "", day, at) for at in (moment - timedelta(microseconds=1), moment)
        )
        self.listed[load["source"]] |= written.keys()
        said = {}
        for ref in (
            self.stated(change, "counterparties") if load["partial"] else self.listed[load["source"]]
        ) & after.keys():
            given = differences(after[ref], BLANK_PARTY) | differences(after[ref], before.get(ref, after[ref]))
            given = {name: value for name, value in given.items() if name not in ("counterparty_id", "merged_into")}
            said[ref] = [{}, {name: value for name, value in given.items() if (name, value) != ("name", ref)}]
        return said

    def edited(self, moments):
        """By the moment of each change by hand, and then by row, the versions that it wrote or superseded."""
        found, wanted = defaultdict(lambda: defaultdict(list)), set(moments)
        for table in TABLES:
            for version in self.versions(table, "(recorded_at = ANY(%s) OR superseded_at = ANY(%s))", moments, moments):
                for moment in {version["recorded_at"], version["superseded_at"]} & wanted:
                    found[moment][table, version["source"], version["ref"]].append(version)
        return found

    def edit(self, change, table, source, versions):
        moment = change["recorded_at"]
        olds = [each for each in versions if each["superseded_at"] == moment]
        kept = [each for each in versions if each["recorded_at"] == moment and each["change_id"] != change["id"]]
        news = [each for each in versions if each["recorded_at"] == moment and each["change_id"] == change["id"]]
        row, new = (news or olds)[0], news[0] if news else None
        start = row["valid_from"] if new or not (left := covering(kept, row["valid_from"])) else left["valid_until"]
        old = covering(olds, start) or (olds[0] if olds else None)
        name = f"memberships:{row['stated_in']}" if table == "memberships" else table
        if table == "capital":
            said = ({key_of(table, old): [None]} if old else {}) | (
                {key_of(table, new): [fields_of(new)]} if new else {}
            )
            days = [
                load["as_of"] for load in self.standing if load["change_id"] < change["id"] and table in load["tables"]
            ]
            self.state(change, name, "forms", max([moment.date(), *days]), "by_hand", said)
            return
        until = max(each["valid_until"] for each in news or olds)
        loads = [load for load in self.standing if table in SHARED or load["source"] == source]
        loads = [load for load in loads if table in SHARED or name in load["tables"]]
        # An edit ran on through earlier loads that had only repeated the row.
        days = {load["as_of"] for load in loads if load["change_id"] < change["id"] and start < load["as_of"] < until}
        stored = self.versions(table, "source = %s AND ref = %s AND superseded_at IS NULL", source, row["ref"])
        for day in [start, *sorted(days if table not in IN_BULK else ())]:
            # A load that came later used to replace an edit, even where its own date was earlier.
            by_date = any(load["change_id"] > change["id"] and load["as_of"] == day for load in loads)
            if words := self.words(table, source, old, new, None if by_date else covering(stored, day) or {}):
                refs = [row["ref"]] if table in IN_BULK else ()
                self.state(change, name, source or "forms", day, "by_hand", {key_of(table, row): words}, refs)

    def words(self, table, source, old, new, stored):
        """None for an edit that the `stored` row shows to have been replaced."""
        blank = BLANK_PARTY if table == "counterparties" else dict.fromkeys(new or (), NotImplemented)
        changes = differences(new, old or blank) if new else {}
        if stored is not None and new and table in SHARED and old:
            changes = {name: value for name, value in changes.items() if stored.get(name) == value}
        elif stored is not None and table not in SHARED and (bool(stored) != bool(new) or differ(stored, changes)):
            return None
        if table == "memberships":
            return [{}, {slot_of(new or old): new and fields_of(new)}]
        if table in SHARED:
            if changes.keys() & {"rulebook", "rulebook_text"}:
                changes |= {name: new[name] for name in ("rulebook", "rulebook_text")}
            return [{}, {name: value for name, value in changes.items() if name != "counterparty_id"}]
        answers = self.links[source].get(old["ref"]) if table == "links" and old else None
        return [new and fields_of(new), changes if new and old else None, answers]
