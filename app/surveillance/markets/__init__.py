"""What surveillance reads of each market. It writes to none."""
