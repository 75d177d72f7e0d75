"""How long a hold lasts before it expires, unless it is sanctioned."""

# A lender can choose another number in its settings.
DEFAULT_HOLD_DAYS = 30
# Neither that setting nor an extension may go further.
MOST_HOLD_DAYS = 366
