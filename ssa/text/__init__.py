"""Text: reading it, its words and their pronunciations, and n-grams."""
