"""ENTSO-E documents of the capacity market: in from traders' systems, and out to them and all."""
