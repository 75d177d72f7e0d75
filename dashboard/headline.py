"""The dashboard's first sentence: within limits or not. The work list shows it too."""

from collections import Counter
from collections.abc import Sequence

from exposures.queries.doubts import book_doubts
from exposures.queries.positions import Figures
from norms.doubts.wording import qualified
from norms.limits.positions import Position
from ui.figures import excess_in_words

_NUMBERS = ("No", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine")


def _number(count: int, one: str, many: str) -> str:
    return f"{_NUMBERS[count] if count < len(_NUMBERS) else count} {one if count == 1 else many}"


def summary(figures: Figures, worst: Sequence[Position]) -> dict[str, str]:
    """`worst` begins with the worst position, if any is not within its limits."""
    counts = Counter(figures.counts) + Counter(each.status for each in figures.portfolio)
    lent = bool(figures.totals.get("total:gross"))
    status = next((each for each in ("breach", "over_policy", "not_calculated") if counts[each]), "within")
    headlines = {
        "breach": f"Not within limits: {_number(counts['breach'], 'breach', 'breaches').lower()} of RBI’s limits",
        "over_policy": "Within RBI’s limits, but over a Board limit",
        "not_calculated": "No breach is known, but not every limit can be calculated",
        "within": "Within all limits" if lent else "There is no exposure on this date",
    }
    named = [(each.name, each.ceilings) for each in worst[:1] if each.status == status]
    named += [(each.title, (each.ceiling,)) for each in figures.portfolio if each.status == status and each.ceiling]
    sentence = "The worst, {}, is {}." if counts[status] > 1 else "{} is {}."
    sentences = [sentence.format(name, over) for name, ceilings in named[:1] if (over := excess_in_words(ceilings))]
    if counts["over_policy"] > (status == "over_policy"):
        others = _number(counts["over_policy"] - (status == "over_policy"), "other exposure is", "other exposures are")
        sentences.append(f"{others} over a Board limit.")
    if lent:
        near = f"{figures.terms.profile.near_percent.normalize():f}%"
        sentences.append(
            f"{_number(counts['near'], 'exposure is', 'exposures are')} near a limit ({near} or more of it used)."
        )
    else:
        sentences.append("Upload a loan file, or choose a later date.")
    if not figures.terms.binding:
        sentences.append("RBI’s limits do not bind this lender, and are shown for information only.")
    status, said, detail = qualified(status, headlines[status], " ".join(sentences), book_doubts(figures))
    return {"status": status, "headline": said, "detail": detail}
