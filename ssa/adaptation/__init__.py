"""Fitting a model to one speaker: a supervision gives labels, a method turns them into a profile."""
