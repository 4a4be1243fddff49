"""The files of MTINV's four commands. Internal."""
