"""What is billed by the month: fees (MKT 39), and interest on deposits (CLR 5)."""
