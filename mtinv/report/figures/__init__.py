"""The report's figures. Internal."""
