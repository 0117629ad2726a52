"""What the exchange's segments share: members, products, collateral, limits and trades."""
