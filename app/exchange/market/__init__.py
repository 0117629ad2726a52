"""The market as a whole: its products, measures, notices and calendar."""
