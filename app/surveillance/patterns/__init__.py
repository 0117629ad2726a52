"""The patterns of COC 4/abuse: plain values in, findings out."""
