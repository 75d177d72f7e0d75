from typing import TYPE_CHECKING, Any, cast

from drf_spectacular.openapi import AutoSchema

from controls.access import RIGHTS
from controls.api.errors import ProblemSerializer

if TYPE_CHECKING:
    from controls.api.base import Route

REFUSALS = {
    "400": "A field is wrong. `errors` names it.",
    "401": "No token, or not a live one.",
    "403": "The token's role does not allow this.",
    "404": "Not found, or another lender's.",
    "409": "The state of the book does not allow this.",
    "503": "The book is being updated, or the database is not answering. Send it again after `Retry-After` seconds.",
}


class RouteSchema(AutoSchema):
    """Adds what every route has in common: who may call it, and how it refuses."""

    def get_operation(self, *arguments: Any, **options: Any) -> Any:
        operation = super().get_operation(*arguments, **options)
        if operation is None:
            return None
        problem = {"application/json": {"schema": self.resolve_serializer(ProblemSerializer, "response").ref}}
        for status, description in REFUSALS.items():
            operation["responses"].setdefault(status, {"description": description, "content": problem})
        right = cast("Route", self.view).rights[self.method]
        roles = ", ".join(role for role, rights in RIGHTS.items() if right in rights)
        operation["description"] = f"{operation.get('description', '')}\n\nRoles: {roles}.".strip()
        return operation

    def get_operation_id(self) -> str:
        """Builds the id from the whole path, so that a list and one of its rows get different ids."""
        words = [word.strip("{}").replace("-", "_") for word in self.path.split("/")[3:] if word]
        return "_".join([self.method.lower(), *words])
