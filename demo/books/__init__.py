"""The samples' books, as pure functions of today's date and of how many month-ends ago the book speaks for."""
