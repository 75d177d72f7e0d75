"""The one reader of users' files, for the commands, the upload page and the API. No Django."""

from imports.reader.options import Layout, Options
from imports.reader.problems import BadBook, Problem
from imports.reader.reading import Reading, read_book

__all__ = ["BadBook", "Layout", "Options", "Problem", "Reading", "read_book"]
