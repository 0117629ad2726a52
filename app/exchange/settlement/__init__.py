"""Each working day's trades become documents, and one net amount for each member."""
