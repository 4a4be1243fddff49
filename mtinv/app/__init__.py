"""The review in the browser. Internal."""
