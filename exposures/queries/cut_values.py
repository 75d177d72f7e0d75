"""The values that a lender's own columns hold, from which a limit on a cut of the book is built."""

from collections import defaultdict
from datetime import date

from controls.memory import remembered
from controls.models import Lender
from controls.prepared import fetch
from norms.book.cuts import key_of
from norms.book.tags import PREFIX

# A column with more values than this, such as an account number, offers only its commonest.
MOST_VALUES = 300
_VALUES = f"""SELECT name, value FROM (
        SELECT * FROM exposures_facilityversion WHERE lender_id = %(lender)s AND superseded_at IS NULL
        AND valid_from <= %(day)s AND valid_until > %(day)s AND status = 'open' LIMIT %(most)s
    ) AS facilities, LATERAL (
        VALUES ('sector', sector), ('sub_sector', sub_sector), ('asset_class', asset_class), ('currency', currency)
        UNION ALL SELECT '{PREFIX}' || split_part(tag, '=', 1), substr(tag, strpos(tag, '=') + 1)
        FROM string_to_table(tags, E'\\n') AS tag
    ) AS cells (name, value)
    WHERE value <> '' GROUP BY name, value ORDER BY name, count(*) DESC, value"""


def cut_values(lender: Lender, day: date, most: int = 10**9) -> dict[str, list[str]]:
    """By column, one spelling of each value that the first `most` open facilities have, in alphabetical order."""

    def read() -> dict[str, list[str]]:
        found: defaultdict[str, dict[str, str]] = defaultdict(dict)
        for column, value in fetch(_VALUES, {"lender": lender.pk, "day": day, "most": most}):
            if (key := key_of(column, value)) and len(found[column]) < MOST_VALUES:
                found[column].setdefault(key, value)
        return {column: sorted(values.values(), key=str.casefold) for column, values in found.items()}

    return remembered(lender, ("cut values", day, most), read)
