"""The trading screen."""
