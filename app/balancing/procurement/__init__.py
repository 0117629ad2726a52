"""A month's procurement of capacity, from the request to the signed contracts."""
