"""The invented market, made by calling the same use cases as people do."""
