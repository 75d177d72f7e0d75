"""The one reader of users' files, for the commands, the upload page and the API. No Django."""

from importlib import import_module
from typing import TYPE_CHECKING

from imports.reader.options import Layout, Options
from imports.reader.problems import BadBook, Problem

if TYPE_CHECKING:
    from imports.reader.reading import Reading, read_book

__all__ = ["BadBook", "Layout", "Options", "Problem", "Reading", "read_book"]


def __getattr__(name: str) -> object:
    """The reader needs NumPy, and `headroom --help` needs only its options."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("imports.reader.reading"), name)
