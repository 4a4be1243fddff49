"""The figures of the windowed programs. Internal."""
