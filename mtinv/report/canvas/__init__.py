"""Shapes, axes and beachballs, and how they are painted. Internal."""
