"""Turning what was transcribed or recognised into weighted labels for each frame."""
