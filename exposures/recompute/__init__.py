"""The worker: brings stored exposures, standings and the breach register up to the book."""
