"""The mathematics of balancing: plain values in, plain values out."""
