from exposures.models.book import DerivativeVersion, FacilityVersion, LimitVersion, RepoVersion
from exposures.models.desk import Check, Hold, Referral
from exposures.models.follow_ups import FollowUp, FollowUpVersion
from exposures.models.results import (
    Backdating,
    Breach,
    CarriedTotals,
    ExcessSpan,
    ExposureSpan,
    Pending,
    Standing,
    StatusChange,
    Total,
)

__all__ = [
    "Backdating", "Breach", "CarriedTotals", "Check", "DerivativeVersion", "ExcessSpan", "ExposureSpan",
    "FacilityVersion", "FollowUp", "FollowUpVersion", "Hold", "LimitVersion", "Pending", "Referral", "RepoVersion",
    "Standing", "StatusChange", "Total",
]  # fmt: skip
