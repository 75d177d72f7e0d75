"""Reads many stored facilities at once, straight into columns. Import it only where needed, as it starts Polars."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from io import BytesIO

import polars as pl

from controls.prepared import fetch
from controls.queries import Period
from exposures.models import FacilityVersion
from norms.book.frames import SCHEMA, FacilityFrame
from norms.book.rows import Facility

_TYPES = {"valid_from": pl.Date(), "valid_until": pl.Date(), **SCHEMA}


def _written(name: str, kind: pl.DataType) -> str:
    """The column in a form that Polars reads quickly, and that no setting of the server can change."""
    return f"\"{name}\" - date '1970-01-01'" if kind == pl.Date else f'"{name}"'


def _read(name: str, kind: pl.DataType) -> pl.Expr:
    return pl.col(name) == "t" if kind == pl.Boolean else pl.col(name).cast(kind)


# A record's text is a line of CSV in brackets, with backslashes doubled. An empty field at each end takes the brackets.
_LINE = f"ROW(NULL, {', '.join(_written(*each) for each in _TYPES.items())}, NULL)::text"
_AS_TEXT: dict[object, pl.DataType] = {pl.Date(): pl.Int32(), pl.Boolean(): pl.String()}
_FIELDS = {"(": pl.String(), **{name: _AS_TEXT.get(kind, kind) for name, kind in _TYPES.items()}, ")": pl.String()}


@dataclass(frozen=True)
class FacilitySpans:
    """Versions of facilities, each with the days on which it held."""

    frame: pl.DataFrame

    @classmethod
    def read(cls, period: Period, where: str, values: Mapping[str, object]) -> "FacilitySpans":
        sql, own = period.query(FacilityVersion, where)
        # One long value costs this process almost nothing, whereas COPY hands over a row at a time.
        ((text,),) = fetch(f"SELECT string_agg({_LINE}, E'\\n') FROM ({sql}) AS versions", {**own, **values})
        if text is None:
            return cls(pl.DataFrame(schema=_TYPES))
        cells = pl.read_csv(BytesIO(text.replace("\\\\", "\\").encode()), has_header=False, schema=_FIELDS)
        return cls(cells.select(_read(*each) for each in _TYPES.items()))

    def with_all_deducted(self, period: Period) -> "FacilitySpans":
        """If any has a deducted amount, adds all that do, as those amounts are scaled by their book-wide total."""
        if not (is_deducted := self.frame["deducted"] > 0).any():
            return self
        return FacilitySpans(pl.concat([self.frame.filter(~is_deducted), self.read(period, "deducted > 0", {}).frame]))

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

    def first_of(self, turns: pl.DataFrame) -> Iterator[tuple[list[str], bool, date]]:
        """The first of the turns for each set of parties that facilities name, with whether an amount is deducted."""
        named = self.frame.select(*FacilityVersion.party_columns, pl.col("deducted") != 0)[turns["row"]]
        first = named.with_columns(turns["day"]).group_by(named.columns).agg(pl.col("day").min())
        return ((parties, is_deducted, day) for *parties, is_deducted, day in first.iter_rows())
