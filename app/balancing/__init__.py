"""Procurement of mFRR capacity and energy."""
