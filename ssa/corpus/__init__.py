"""Recordings: audio files, utterances, and the layouts of corpora."""
