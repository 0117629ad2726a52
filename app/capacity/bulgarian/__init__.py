"""Who may take part under the Bulgarian rules: registration, contract and exclusion."""
