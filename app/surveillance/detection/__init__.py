"""The nightly runs, their alerts, and the evidence behind each."""
