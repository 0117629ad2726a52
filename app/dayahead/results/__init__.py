"""Published prices and curves, and each member's trades with their reasons."""
