"""A problem, the choices that are made about it, and the solution that the two give."""
