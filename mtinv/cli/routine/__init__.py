"""The commands of routine work. Internal."""
