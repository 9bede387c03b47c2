"""How bank lending spreads over payment networks and credit lines."""
