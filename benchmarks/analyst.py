"""The baseline for `assess`: what an analyst would write. It uses floats, and knows no relief but a cash margin."""

import sys
from pathlib import Path

import pandas as pd


def breaches(folder: Path) -> int:
    facilities = pd.read_csv(folder / "facilities.csv", low_memory=False)
    parties = pd.read_csv(folder / "counterparties.csv", low_memory=False).set_index("counterparty_id")
    tier1 = pd.read_csv(folder / "capital.csv").set_index("item").amount["tier1"]
    factor = facilities["type"].map({"underwriting": 0.5}).fillna(1)
    undrawn_factor = facilities.commitment.map({"over_1y": 0.5, "up_to_1y": 0.2}).fillna(0)
    drawn = (facilities.outstanding - facilities.provision.fillna(0) - facilities.cash_margin.fillna(0)).clip(lower=0)
    exposure = drawn * factor + facilities.undrawn.fillna(0) * undrawn_factor
    by_party = exposure.groupby(facilities.counterparty_id).sum()
    by_group = by_party.groupby(parties["group"]).sum()
    return int((by_party > 0.25 * tier1).sum() + (by_group > 0.4 * tier1).sum())


if __name__ == "__main__":
    print(breaches(Path(sys.argv[1])))
