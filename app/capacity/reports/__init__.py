"""What is exchanged and published: ENTSO-E documents, auction income and the auction rules."""
