"""Downloads from FDSN data centres. Internal."""
