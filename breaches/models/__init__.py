from breaches.models.follow_ups import FollowUp, FollowUpVersion
from breaches.models.register import Breach

__all__ = ["Breach", "FollowUp", "FollowUpVersion"]
