"""What changed, the calendar, the cushion and what if."""
