"""What every feature needs: database, clock, settings, jobs, archive, mail, files."""
