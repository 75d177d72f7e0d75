"""The board pack's page on what might have been missed."""

from collections.abc import Sequence

from norms.doubts import Doubt
from reports.document import Column, Part, Table

MOST = 25


def doubts(found: Sequence[Doubt]) -> list[Part]:
    """The page is left out if no doubt is material."""
    material = [each for each in found if each.material]
    if not material:
        return []
    columns = [
        Column("doubt", "If", "text"),
        Column("evidence", "Why it is in doubt", "text", beneath="doubt"),
        Column("kind", "Kind", "text", data_only=True),
        Column("consequence", "Then", "text", width=8),
        Column("at_stake", "Headroom at stake"),
    ]
    rows = [
        {
            "doubt": _capitalised(each.unless or each.label),
            "evidence": each.evidence,
            "kind": each.kind,
            "consequence": _capitalised(each.consequence) or "Not known",
            "at_stake": each.at_stake or None,
        }
        for each in material[:MOST]
    ]
    note = f"The most serious {MOST} of {len(material):,}." * (len(material) > MOST)
    lede = "These are not counted in the figures of this pack. Each would change a status if it were true."
    return [Part("Doubts that are still open", "Doubts", [Table("doubts", "", columns, rows, note, fixed=False)], lede)]


def _capitalised(clause: str) -> str:
    return clause[:1].upper() + clause[1:]
