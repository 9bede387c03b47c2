"""A panel and weights to estimates. Knows nothing of payments."""
