"""Facilities as a Polars frame, as a large file or a large query gives them."""

import polars as pl

from norms.book.frames import SCHEMA


def frame_of(facilities):
    def cell(value, kind):
        return str(value) if kind == pl.String and value is not None else value

    return pl.DataFrame(
        {name: [cell(getattr(row, name), kind) for row in facilities] for name, kind in SCHEMA.items()}, SCHEMA
    )
