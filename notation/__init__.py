"""How amounts, dates and names are written in India: reading and printing them. No Django, no I/O."""
