"""The papers' protocols of selection, in which a transcribed corpus stands in for the people."""
