"""What a provider has earned in a month, and its settlement."""
