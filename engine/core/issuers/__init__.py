"""What issuers pay and do: coupons, redemptions, dividends and splits."""
