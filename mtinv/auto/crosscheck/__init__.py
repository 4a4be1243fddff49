"""Each station against the others' solution. Internal."""
