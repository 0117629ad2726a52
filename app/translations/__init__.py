"""The catalogues, one folder for each language, and the check that keeps them complete."""
