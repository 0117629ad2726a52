"""Curtailment of rights and schedules (RS 11, BG 14, BG 18)."""
