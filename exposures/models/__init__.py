from exposures.models.book import DerivativeVersion, FacilityVersion, LimitVersion, RepoVersion
from exposures.models.desk import Check, Hold, Referral
from exposures.models.doubts import HeldOverDoubt, UploadDoubt, UploadDoubtPart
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
    "Backdating",
    "Breach",
    "CarriedTotals",
    "Check",
    "DerivativeVersion",
    "ExcessSpan",
    "ExposureSpan",
    "FacilityVersion",
    "FollowUp",
    "FollowUpVersion",
    "HeldOverDoubt",
    "Hold",
    "LimitVersion",
    "Pending",
    "Referral",
    "RepoVersion",
    "Standing",
    "StatusChange",
    "Total",
    "UploadDoubt",
    "UploadDoubtPart",
]  # fmt: skip
