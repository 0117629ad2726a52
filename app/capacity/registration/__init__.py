"""Who may take part: registration on each border, the Bulgarian contract, and exclusion."""
