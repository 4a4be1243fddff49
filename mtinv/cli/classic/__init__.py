"""MTINV's commands. Internal."""
