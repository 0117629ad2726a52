"""The operators' desk: work list, settings, holidays, archive and scheduler."""
