"""The proof of a capacity auction, and why each bid got what it got."""
