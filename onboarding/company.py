"""What a lender says it is, and the rulebook and settings that follow."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from controls.errors import Invalid
from controls.models import Settings
from norms.rulebook.files import load_shipped
from notation.dates import today_in_india

KINDS = {
    "nbfc": "Investment and credit company, microfinance institution, factor or other NBFC",
    "hfc": "Housing finance company",
    "ifc": "Infrastructure finance company",
    "idf": "Infrastructure debt fund",
    "cic": "Core investment company",
    "spd": "Standalone primary dealer",
}
LAYERS = {
    "base": "Base Layer: we take no deposits, and our assets, with those of our group’s NBFCs, are under ₹1,000 crore",
    "middle": "Middle Layer: any other, unless RBI has named us for the Upper Layer",
    "upper": "Upper Layer: we are on RBI’s list",
}
# The kinds of lender that each fact is asked of. Any other fact is asked of all.
ASKED_OF = {
    "in_bank_group": KINDS.keys() - {"spd"},
    "no_public_funds": {"nbfc", "ifc"},
    "gold_lender": {"nbfc"},
    "non_core": {"spd"},
    "cds_market_maker": {"spd"},
}


class Company(NamedTuple):
    name: str
    pan: str
    kind: str
    layer: str
    facts: tuple[str, ...]

    @classmethod
    def answering(cls, name: str, pan: str, kind: str, layer: str, facts: Mapping[str, bool]) -> "Company":
        if kind != "spd" and not layer:
            raise Invalid({"layer": "Choose your layer."})
        if layer == "base" and kind not in ("nbfc", "spd"):
            raise Invalid({"layer": "This kind of company is never in the Base Layer. Choose Middle or Upper."})
        true = tuple(fact for fact, is_true in facts.items() if is_true and kind in ASKED_OF.get(fact, KINDS))
        return cls(name, pan, kind, layer, true)

    @property
    def rulebook(self) -> str:
        if self.kind == "spd":
            return "spd"
        if "in_bank_group" in self.facts:
            return "nbfc-ul-ifc" if self.kind == "idf" else "nbfc-ul"
        if self.kind == "ifc" and self.layer == "upper":
            return "nbfc-ul-ifc"
        middle = {"hfc": "hfc-ml", "ifc": "nbfc-ml-ifc"}.get(self.kind, "nbfc-ml")
        return {"base": "nbfc-bl", "middle": middle, "upper": "nbfc-ul"}[self.layer]

    @property
    def settings(self) -> Settings:
        public = "no_public_funds" not in self.facts
        told: dict[str, Any] = {fact: True for fact in self.facts if fact in Settings._fields}
        told |= {"public_funds": public, "issues_guarantees": public, "core_investment_company": self.kind == "cic"}
        return Settings(self.rulebook, **told)

    @property
    def own_related_threshold(self) -> Decimal | None:
        """A bank's group company takes the Upper Layer's limits, but keeps its own layer's lower threshold."""
        own = self._replace(facts=()).rulebook
        if own == self.rulebook or self.layer == "upper":
            return None
        threshold = load_shipped(own).on(today_in_india()).value("related.threshold")
        return None if threshold is None else Decimal(threshold)
