"""The order book: plain values in, plain values out. Prices and quantities are whole units."""
