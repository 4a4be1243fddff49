"""CMT3D's linear inversion. Internal."""
