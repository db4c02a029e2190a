"""Recognising speech with a grammar."""
