"""From an empty installation to a first dashboard, in the browser."""
