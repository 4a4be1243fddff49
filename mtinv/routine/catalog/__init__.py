"""Many events, solved by a pool of workers. Internal."""
