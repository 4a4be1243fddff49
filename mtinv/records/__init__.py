"""From raw counts to ground motion, and the checks of both. Internal."""
