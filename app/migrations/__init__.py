"""The database's history. `make migration NAME=...` writes the next step."""
