"""Other tools, run on the same speech and the same cores."""
