"""Training on speech that has no transcripts."""
