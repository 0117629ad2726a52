"""Complaints, claims and objections: one workflow, whose kinds are parts."""
