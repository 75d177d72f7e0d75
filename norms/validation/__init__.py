"""What makes a row, or a set of rows, unfit to calculate on. Files, forms and the API all ask here."""

from norms.validation.between_rows import TABLES, book_faults, rounded_votes
from norms.validation.rows import Faults, row_faults

__all__ = ["TABLES", "Faults", "book_faults", "rounded_votes", "row_faults"]
