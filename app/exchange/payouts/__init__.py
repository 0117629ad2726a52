"""What MEMO owes to members leaves by payment orders, each checked by a second person."""
