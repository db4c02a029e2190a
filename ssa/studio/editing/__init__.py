"""Transcribing recordings turn by turn: what the page shows of them, and what it may change."""
