"""Records, responses and station lists. Internal."""
