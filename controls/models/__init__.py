from controls.models.lenders import Lender, Role, User

__all__ = ["Lender", "Role", "User"]
