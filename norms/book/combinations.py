"""Finding the rows of a table that are alike, so that a question is asked once of each kind of row."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from norms.book.columns import Coded
from norms.paise import Places


def in_order(codes: Places, size: int) -> tuple[Places, Places]:
    """Numbers codes that are below `size` by their first rows. Returns the new codes, and each one's first row."""
    first = np.full(size, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    firsts = np.sort(first[first < len(codes)])
    numbers = np.zeros(size, np.intp)
    numbers[codes[firsts]] = np.arange(len(firsts))
    return numbers[codes], firsts


def combinations(columns: Sequence[Coded[Any]]) -> tuple[Places, Places]:
    """Numbers each combination of the columns' codes, as `in_order` does for one column."""
    codes, size = np.zeros(len(columns[0]), np.intp), 1
    for each in (each for each in columns if len(each.values) > 1):
        codes, size = codes * len(each.values) + each.codes, size * len(each.values)
        if size > len(codes):
            used, codes = np.unique(codes, return_inverse=True)
            size = len(used)
    return in_order(codes, size)
