"""Solutions and catalogues as plain text. Internal."""
