"""The pages of balancing."""
