"""A delivery day's auction: its times, its clearing, and the office's emergency measures."""
