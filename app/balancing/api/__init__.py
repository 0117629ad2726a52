"""The API of balancing."""
