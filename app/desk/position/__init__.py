"""One position for a delivery day, and what a forecast leaves open."""
