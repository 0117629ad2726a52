"""What MEPSO owes the regulator each year: its use of auction income, and its auction rules."""
