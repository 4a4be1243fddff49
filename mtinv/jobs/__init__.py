"""All that reads or writes a working folder. Internal."""
