"""What all formats share: files, archives, text and HDF5. Internal."""
