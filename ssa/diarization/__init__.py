"""Finding the speech in a recording, and who speaks when."""
