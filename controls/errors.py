"""Why an operation refused. Pages, the API and commands each turn these into their own kind of answer."""

from collections.abc import Mapping


class Refused(Exception):
    """The base of every refusal. The operation changed nothing."""


class Forbidden(Refused):
    """The actor may not do this."""


class Conflict(Refused):
    """The request is well formed, but the state of things does not allow it."""


class Invalid(Refused):
    """Bad input: a message for each field at fault, with "" for the request as a whole."""

    def __init__(self, fields: Mapping[str, str]) -> None:
        self.fields = dict(fields)
        super().__init__("; ".join(f"{field}: {text}" if field else text for field, text in fields.items()))


class Busy(Exception):
    """A long change holds the lender's book. Not a refusal: the same request can be sent again."""
