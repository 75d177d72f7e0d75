"""Checks, holds, referrals to the Board and certificates."""
