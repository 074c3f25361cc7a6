"""Coupons, redemptions, dividends and splits, as holders, issuers and the staff see them."""
