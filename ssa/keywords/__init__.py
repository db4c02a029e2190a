"""Finding words in speech that has no transcript: the index of an archive, and its search."""
