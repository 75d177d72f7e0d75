"""Reads many stored facilities at once, straight into columns. Import it only where needed, as it starts Polars."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import chain

import polars as pl

from controls.prepared import fetch
from controls.queries import Period
from exposures.models import FacilityVersion
from norms.book.frames import SCHEMA, FacilityFrame, with_defaults
from norms.book.rows import Facility

_TYPES = {"valid_from": pl.Date(), "valid_until": pl.Date(), **SCHEMA}
_AS_TEXT: dict[object, pl.DataType] = {pl.Date(): pl.Int32(), pl.Boolean(): pl.String()}
_BLANKS = {f"blank_{name}": each for name, each in Facility._field_defaults.items() if each is not None}
# Most lenders fill few of the columns. These are the ones that this process has met; each read looks for more.
_in_use = {*_TYPES.keys() - Facility._field_defaults.keys(), *FacilityVersion.party_columns}
_in_use |= {"deducted", "cover_until", "maturity"}


def _written(name: str) -> str:
    """The column in a form that Polars reads quickly, and that no setting of the server can change."""
    return f"\"{name}\" - date '1970-01-01'" if _TYPES[name] == pl.Date else f'"{name}"'


def _read(name: str) -> pl.Expr:
    return pl.col(name) == "t" if _TYPES[name] == pl.Boolean else pl.col(name).cast(_TYPES[name])


def _is_filled(name: str) -> str:
    return f'"{name}" <> %(blank_{name})s' if f"blank_{name}" in _BLANKS else f'"{name}" IS NOT NULL'


def _frame(sql: str, values: Mapping[str, object]) -> pl.DataFrame:
    """The query's rows, without the columns that hold nothing but their default."""
    names = list(filter(_in_use.__contains__, _TYPES))
    others = [name for name in _TYPES if name not in names]
    # A record's text is a line of CSV in brackets, with backslashes doubled. An empty field at each end takes the
    # brackets. One long value costs this process almost nothing, whereas COPY hands over a row at a time.
    lines = f"string_agg(ROW(NULL, {', '.join(map(_written, names))}, NULL)::text, E'\\n')"
    filled = ", ".join(f"CASE WHEN {_is_filled(name)} THEN '{name}' END" for name in others) or "NULL"
    wanted = " OR ".join(map(_is_filled, others)) or "false"
    ((text, missed),) = fetch(
        f"SELECT {lines}, string_agg(concat_ws(' ', {filled}), ' ') FILTER (WHERE {wanted}) FROM ({sql}) AS versions",
        {**values, **_BLANKS},
    )
    if missed:
        _in_use.update(missed.split())
        return _frame(sql, values)
    if text is None:
        return pl.DataFrame(schema={name: _TYPES[name] for name in names})
    fields = {"(": pl.String(), **{name: _AS_TEXT.get(_TYPES[name], _TYPES[name]) for name in names}, ")": pl.String()}
    cells = pl.read_csv(text.replace("\\\\", "\\").encode(), has_header=False, schema=fields)
    return cells.select(map(_read, names))


@dataclass(frozen=True)
class FacilitySpans:
    """Versions of facilities, each with the days on which it held."""

    frame: pl.DataFrame

    @classmethod
    def read(cls, period: Period, where: str, values: Mapping[str, object]) -> "FacilitySpans":
        sql, own = period.query(FacilityVersion, where)
        return cls(_frame(sql, {**own, **values}))

    def with_all_deducted(self, period: Period) -> "FacilitySpans":
        """If any has a deducted amount, adds all that do, as those amounts are scaled by their book-wide total."""
        if not (is_deducted := self.frame["deducted"] > 0).any():
            return self
        parts = [self.frame.filter(~is_deducted), self.read(period, "deducted > 0", {}).frame]
        return FacilitySpans(
            pl.concat(with_defaults(each, parts[1].columns).select(parts[1].columns) for each in parts)
        )

    @property
    def parties(self) -> list[str]:
        return pl.concat([self.frame[name] for name in FacilityVersion.party_columns]).unique().to_list()

    @cached_property
    def versions(self) -> FacilityFrame:
        return FacilityFrame(self.frame)

    def on(self, day: date) -> FacilityFrame:
        return FacilityFrame(self.frame.filter((pl.col("valid_from") <= day) & (pl.col("valid_until") > day)))

    def turns(self, after: date, by_maturity: Callable[[date], Iterable[date]]) -> pl.DataFrame:
        """Each later `day` on which the version in a `row` begins, ends, loses its cover or passes a tenor."""
        dates = self.frame.select("valid_from", "valid_until", "cover_until", "maturity").with_row_index("row")
        pairs = [
            (maturity, day) for maturity in dates["maturity"].drop_nulls().unique() for day in by_maturity(maturity)
        ]
        tenors = pl.DataFrame(pairs, {"maturity": pl.Date, "day": pl.Date}, orient="row")
        own = pl.concat([dates.with_columns(day=pl.col("cover_until")), dates.join(tenors, on="maturity")])
        found = [
            own.filter(pl.col("day").is_between(pl.col("valid_from"), pl.col("valid_until"), closed="none")),
            *(dates.with_columns(day=pl.col(name)) for name in ("valid_from", "valid_until")),
        ]
        return pl.concat(found).filter(pl.col("day").is_between(after, date.max, closed="none")).select("row", "day")

    def rows_of(self, turns: pl.DataFrame) -> Iterator[tuple[Facility, date]]:
        return zip(FacilityFrame(self.frame[turns["row"]]), turns["day"], strict=True)

    def named_in(self, turns: pl.DataFrame) -> Iterator[tuple[list[str], bool, date]]:
        """For each day of the turns, the parties that its facilities name, and whether any has an amount deducted."""
        by_day = self._naming(turns).group_by("day").agg(*FacilityVersion.party_columns, pl.col("deducted").any())
        return ((list(chain(*named)), is_deducted, day) for day, *named, is_deducted in by_day.iter_rows())

    def first_of(self, turns: pl.DataFrame) -> Iterator[tuple[list[str], bool, date]]:
        """The first of the turns for each set of parties that facilities name, with whether an amount is deducted."""
        first = self._naming(turns).group_by(*FacilityVersion.party_columns, "deducted").agg(pl.col("day").min())
        return ((parties, is_deducted, day) for *parties, is_deducted, day in first.iter_rows())

    def _naming(self, turns: pl.DataFrame) -> pl.DataFrame:
        named = self.frame.select(*FacilityVersion.party_columns, pl.col("deducted") != 0)
        return named[turns["row"]].with_columns(turns["day"])
