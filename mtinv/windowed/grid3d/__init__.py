"""GRID3D's search for a double couple. Internal."""
