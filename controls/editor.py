"""What the generic pages and routes for editing a record need from the app that keeps the book."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from controls.access import Actor
from controls.edits import Edit
from controls.models import Approval, Change, Lender
from ui.declarations import declared

if TYPE_CHECKING:
    from controls.views.page_context import PageContext
    from controls.views.record_form import RecordForm

Describe = Callable[[Lender, Sequence[Edit]], dict[str, object]]


@dataclass(frozen=True)
class Editor:
    """Declared once, in a views module's `editors`."""

    forms: Mapping[str, type["RecordForm"]]
    # `start_form` runs before a form is shown, and `finish_form` once the form is valid.
    start_form: Callable[["PageContext", "RecordForm"], None]
    finish_form: Callable[["PageContext", "RecordForm"], None]
    prepare: Callable[[Lender, Sequence[Edit]], list[Edit]]
    propose: Callable[[Actor, Lender, Sequence[Edit], str, Approval | None], Change | Approval]
    # These describe the edits for a page, the edits and their effect for a page, and the effect for the API.
    edits_context: Describe
    preview_context: Describe
    effect_json: Describe


def editor() -> Editor:
    found: Editor = declared("editors")[0]
    return found
