"""Least squares over depth, time and station shifts. Internal."""
