"""Fitting a model to one speaker: methods turn labelled speech into a profile."""
