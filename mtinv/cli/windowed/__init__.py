"""The commands of CMT3D, GRID3D and FLEXWIN. Internal."""
