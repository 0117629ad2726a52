"""When and for whom trading is open, and MEMO's halts and pauses."""
