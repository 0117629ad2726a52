"""ENTSO-E documents that companies send. Each market contributes a `Reader` for its own."""
