from exposures.models.book import DerivativeVersion, FacilityVersion, LimitVersion, RepoVersion
from exposures.models.dealer import DealerDayVersion, TradingVersion
from exposures.models.doubts import UploadDoubt, UploadDoubtPart
from exposures.models.recalculations import Recalculation, Restatement
from exposures.models.results import (
    Backdating,
    CarriedTotals,
    CountedSpan,
    ExcessSpan,
    ExposureSpan,
    Pending,
    Standing,
    StatusChange,
    Total,
)

__all__ = [
    "Backdating",
    "CarriedTotals",
    "CountedSpan",
    "DealerDayVersion",
    "DerivativeVersion",
    "ExcessSpan",
    "ExposureSpan",
    "FacilityVersion",
    "LimitVersion",
    "Pending",
    "Recalculation",
    "RepoVersion",
    "Restatement",
    "Standing",
    "StatusChange",
    "Total",
    "TradingVersion",
    "UploadDoubt",
    "UploadDoubtPart",
]  # fmt: skip
