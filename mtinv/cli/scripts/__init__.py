"""CMT3D's scripts. Internal."""
