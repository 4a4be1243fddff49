"""MTINV's routine: unpacking a download, and the scripts that run an event. Internal."""
