"""Whole jobs: `System`, with one module for each of its methods."""
