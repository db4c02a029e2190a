"""Aligning speech with its transcript."""
