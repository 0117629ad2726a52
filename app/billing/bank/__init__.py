"""The desk's work on statements and their lines: repeats, reversals, moves and missing days."""
