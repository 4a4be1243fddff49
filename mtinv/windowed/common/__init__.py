"""The windowed problem that CMT3D and GRID3D share. Internal."""
