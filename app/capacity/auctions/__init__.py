"""From the calendar to the result: announcing, bidding and clearing."""
