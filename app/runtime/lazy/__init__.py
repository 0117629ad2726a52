"""Loading only what a request needs, so that a cold function answers early.

Features know nothing of this. The bundle's build loads them all once, and writes down where each
part, table and route is.
"""
