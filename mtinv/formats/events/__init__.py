"""Origins and event lists. Internal."""
