"""The threshold above which lending to a related party must be sanctioned by the Board."""

from collections.abc import Iterator, Sequence

from norms.arithmetic import ZERO
from norms.book.rows import Facility
from norms.checks.proposals import Item
from norms.limits.ceiling_tests import CeilingTest, Target
from norms.limits.ceilings import Bounds, Terms
from norms.limits.ledger import Ledger
from norms.rulebook.working import Step

THRESHOLD = "related_threshold"


def threshold_of(terms: Terms) -> Bounds | None:
    """RBI's threshold, or the Board's if that is lower. None where the rulebook has none in force."""
    if (rule := terms.rules.applying("related.threshold")) is None:
        return None
    steps, citation = [Step("Above this, the Board must sanction", ZERO + rule.value, rule)], rule.citation
    own = min((row for row in terms.limits if row.kind == THRESHOLD), key=lambda row: row.amount or ZERO, default=None)
    if (amount := min(ZERO + rule.value, ZERO + (own.amount or ZERO) if own else rule.value)) < rule.value:
        steps.append(Step("Lowered by the Board", amount - rule.value))
        citation += "; lowered by the Board"
    return Bounds("rule", "total", amount, amount, citation, tuple(steps))


def related_in(item: Item, ledger: Ledger) -> str:
    """The id of the related party to which the item would lend, or "". Shares are not lending."""
    row = item.row
    if isinstance(row, Facility) and ledger.measurer.types[row.type].measure == "shares":
        return ""
    parties = (ledger.parties[id_] for id_ in (item.party_id, row.counterparty_id))
    return next((party.counterparty_id for party in parties if party.is_related), "")


def threshold_tests(items: Sequence[Item], ledger: Ledger) -> Iterator[CeilingTest]:
    """Each item is compared alone, for its whole amount. A Board resolution lifts the threshold."""
    for number, item in enumerate(items, 1):
        if (
            item.board_resolution
            or not (party := related_in(item, ledger))
            or not (bounds := threshold_of(ledger.terms))
        ):
            continue
        which = f", item {number}" if len(items) > 1 else ""
        title = f"Lending to a related party without Board approval: {ledger.parties.name_of(party)}{which}"
        target = Target("portfolio", f"{THRESHOLD}:{party}{which}", title, ())
        yield CeilingTest(target, bounds.against(ZERO), bounds.against(item.amount), ZERO, ZERO, board_can_cure=True)


def is_threshold(test: CeilingTest) -> bool:
    return test.target.scope == "portfolio" and is_threshold_id(test.target.id)


def is_threshold_id(id_: str) -> bool:
    return id_.startswith(f"{THRESHOLD}:")
