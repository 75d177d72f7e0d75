from groups.models.book import AssociateVersion, CounterpartyVersion, LinkVersion, MembershipVersion
from groups.models.spellings import Spelling
from groups.models.targets import Target

__all__ = ["AssociateVersion", "CounterpartyVersion", "LinkVersion", "MembershipVersion", "Spelling", "Target"]
