"""Who may provide mFRR: providers, their units, and the hours in which a unit is absent."""
