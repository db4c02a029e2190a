"""Choosing the sentences that are most worth recording or transcribing."""
