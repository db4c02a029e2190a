"""The cache, and writing that cannot be left half done."""
