"""The processing that CMT3D's scripts do. Internal."""
