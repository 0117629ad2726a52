"""The orders of all a member's portfolios: in one view, in one file, and sent as one."""
