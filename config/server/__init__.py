"""The embedded database, the processes that `serve` runs, and backups."""
