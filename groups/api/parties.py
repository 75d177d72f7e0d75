"""Counterparties, memberships, links and associates."""

from datetime import date
from typing import Any

from controls.access import Right
from controls.api.fields import Text
from controls.api.records import Table
from controls.edits import Edit
from controls.models import Version
from groups.models import AssociateVersion, CounterpartyVersion, LinkVersion, MembershipVersion
from norms.book.rows import Counterparty, Membership


def _party_and_its_group(model: type[Version], values: dict[str, Any], effective: date) -> list[Edit]:
    group, id_ = values.pop("group", ""), values["counterparty_id"]
    rows = [Counterparty(**values | {"name": values.get("name") or id_}), *([Membership(group, id_)] if group else [])]
    return [Edit(None, row, effective) for row in rows]


COUNTERPARTIES = Table(
    CounterpartyVersion,
    filters=("kind", "relation", "related_party", "pan"),
    searched=("name", "counterparty_id"),
    sent_when_new={"group": Text(required=False, allow_blank=True, help_text="A group that it joins.")},
    adding=_party_and_its_group,
    right_to_add=Right.PROPOSE_PARTY,
    can_end=False,
)
MEMBERSHIPS = Table(MembershipVersion, filters=("group", "counterparty_id", "source"), kept_back=("stated_in",))
LINKS = Table(LinkVersion, filters=("from_id", "to_id", "kind", "status", "source"))
ASSOCIATES = Table(AssociateVersion, filters=("counterparty_id", "role", "identifier"), searched=("name",))

urlpatterns = [
    *COUNTERPARTIES.routes("counterparty"),
    *MEMBERSHIPS.routes("membership"),
    *LINKS.routes("link"),
    *ASSOCIATES.routes("associate"),
]
