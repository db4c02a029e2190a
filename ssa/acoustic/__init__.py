"""The modules of an acoustic model, and its files."""
