"""The commands around MTINV's inversion, which its users type. Internal."""
