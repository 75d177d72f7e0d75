"""Filters that several lists share."""

from collections.abc import Iterator, Mapping
from functools import reduce
from operator import or_
from typing import Any

import django_filters as filters
from django import forms
from django.db.models import Q, QuerySet
from django_tables2.data import TableQuerysetData

from controls.memory import remembered
from controls.models import Lender


class Search(filters.CharFilter):
    """Text found in any of some lookups, such as `name__icontains`."""

    def __init__(self, label: str, *lookups: str) -> None:
        self.lookups = lookups
        super().__init__(label=label, widget=forms.SearchInput)

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        return qs.filter(reduce(or_, (Q(**{lookup: value}) for lookup in self.lookups))) if value else qs


def one_of(words: Mapping[Any, str], label: str, **options: Any) -> filters.ChoiceFilter:
    return filters.ChoiceFilter(choices=list(words.items()), label=label, empty_label="Any", **options)


class BookRows(TableQuerysetData):
    """Rows of the book for a table. Counting a million is slow, so the count is cached until the book changes."""

    def __init__(self, lender: Lender, rows: QuerySet[Any]) -> None:
        super().__init__(rows)
        self._lender = lender

    def __iter__(self) -> Iterator[Any]:
        """Reads in chunks, so that an export holds few rows in memory."""
        yield from self.data.iterator(2000)

    def __len__(self) -> int:
        if not hasattr(self, "_length"):
            question = repr(self.data.order_by().values("pk").query.sql_with_params())
            self._length = remembered(self._lender, question, self.data.count)
        return int(self._length)
