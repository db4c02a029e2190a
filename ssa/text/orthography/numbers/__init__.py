"""Reading numbers, dates and quantities aloud."""
