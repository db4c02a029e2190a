"""Finding the mistakes in transcripts: words that sound like another, and words spelled in several ways."""
