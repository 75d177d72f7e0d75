"""Filters that several lists share."""

from collections.abc import Mapping
from functools import reduce
from operator import or_
from typing import Any

import django_filters as filters
from django import forms
from django.db.models import Q, QuerySet


class Search(filters.CharFilter):
    """Text found in any of some lookups, such as `name__icontains`."""

    def __init__(self, label: str, *lookups: str) -> None:
        self.lookups = lookups
        super().__init__(label=label, widget=forms.SearchInput)

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        return qs.filter(reduce(or_, (Q(**{lookup: value}) for lookup in self.lookups))) if value else qs


def one_of(words: Mapping[Any, str], label: str, **options: Any) -> filters.ChoiceFilter:
    return filters.ChoiceFilter(choices=list(words.items()), label=label, empty_label="Any", **options)
