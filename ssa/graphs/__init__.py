"""What may have been said: a transcript, or anything that a grammar allows."""
