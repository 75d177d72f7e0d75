from controls.models.confirmations import Confirmation
from controls.models.lenders import Lender, Role, User
from controls.models.oversight import Approval, AuditEntry, AuditHead
from controls.models.settings import Settings, SettingsVersion
from controls.models.statements import Statement, Wording
from controls.models.sweeps import Sweep
from controls.models.versions import FORMS, Change, Load, Version, version_model

__all__ = [
    "FORMS", "Approval", "AuditEntry", "AuditHead", "Change", "Confirmation", "Lender", "Load", "Role", "Settings",
    "SettingsVersion", "Statement", "Sweep", "User", "Version", "Wording", "version_model",
]  # fmt: skip
