"""The lists of positions, and the page of one borrower or group."""
