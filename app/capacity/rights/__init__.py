"""Who holds which capacity in which hour, and what holders and the office do with it."""
