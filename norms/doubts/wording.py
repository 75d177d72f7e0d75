"""What would follow from a doubt, in words."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Decimal
from typing import NamedTuple

from norms.doubts.doubt import Doubt
from norms.limits.ceilings import Ceiling
from notation.printing import CRORE, in_words

# Each verdict as it reads before ", unless".
CAVEATS = {"fits": "Within limits", "needs_board": "Needs Board approval", "exceeds": "Exceeds the limit"}
# Shown in place of "within" or "fits", where a material doubt is open.
IN_DOUBT = "in_doubt"
_HUNDREDTH = Decimal("0.01")


class Caveat(NamedTuple):
    headline: str
    detail: str


def roughly(amount: Decimal) -> str:
    """Rounded up, to a lakh where it is a crore or more."""
    return in_words((amount / CRORE).quantize(_HUNDREDTH, ROUND_CEILING) * CRORE if amount >= CRORE else amount)


def over(ceiling: Ceiling) -> str:
    if ceiling.bounds.is_minimum:
        return f"{roughly(-ceiling.headroom)} short of RBI's minimum"
    whose = "RBI's" if ceiling.source == "rule" else "the Board's"
    return f"{roughly(-ceiling.headroom)} over {whose} limit"


def listed(names: Sequence[str], most: int = 3) -> str:
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most + 1 else list(names)
    return " and ".join(filter(None, (", ".join(shown[:-1]), shown[-1])))


def caveat(answer: str, doubts: Sequence[Doubt]) -> Caveat | None:
    """What to say in place of a plain answer such as "Within limits". `doubts` come gravest first."""
    material = [each for each in doubts if each.material]
    if not material:
        return None
    first, others = material[0], len(material) - 1
    more = f" {others:,} more {'doubt' if others == 1 else 'doubts'} could also change this." * bool(others)
    if not first.unless or first.outcome in ("near", "within"):
        what = f"If {first.unless}, {first.consequence}." if first.unless else first.evidence
        return Caveat(f"{answer}, but a doubt is open", what + more)
    then = f"Then {first.consequence}." if first.consequence else "Headroom cannot tell how much that would add."
    return Caveat(f"{answer}, unless {first.unless}", then + more)


def qualified(status: str, headline: str, detail: str, doubts: Sequence[Doubt]) -> tuple[str, str, str]:
    """A whole book's status, headline and detail, so that none says "within limits" plainly over a material doubt."""
    material = [each for each in doubts if each.material]
    # Over the Board's policy, the headline still says that RBI's limits are kept.
    telling = material if status == "within" else [each for each in material if each.outcome in ("breach", "")]
    if status != "breach" and (doubted := caveat("Within limits" if status == "within" else headline, telling)):
        if status == "within":
            return IN_DOUBT, doubted.headline, f"{doubted.detail} {detail}"
        return status, f"{headline}, and a doubt is open", f"{detail} {telling[0].message}"
    if material and material[0].consequence:
        return status, headline, f"{detail} If {material[0].unless}, {material[0].consequence}."
    return status, headline, detail
