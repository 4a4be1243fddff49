"""mtauto's decisions. Nothing here writes a file. Internal."""
