"""A watcher that solves a network's earthquakes as they happen. Internal."""
