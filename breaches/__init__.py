"""The breach register and its follow-up."""
