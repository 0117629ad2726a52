"""The day of delivery: merit order lists, schedules and activations."""
