"""What a case finds: referrals, sanctions, and data for authorities."""
