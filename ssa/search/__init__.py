"""Finding paths: aligning transcripts and recognising speech."""
