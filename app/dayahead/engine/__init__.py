"""The auction's mathematics, in whole units of price and quantity. A sale is negative.

`curves` treats one order in plain Python. The others load NumPy, so the portal imports them only
where it clears.
"""
