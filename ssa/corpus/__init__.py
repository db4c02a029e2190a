"""Files in: corpora, audio, lexicons and language models."""
