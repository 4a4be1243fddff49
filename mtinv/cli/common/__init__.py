"""The word parser, and the words and text that commands share. Internal."""
