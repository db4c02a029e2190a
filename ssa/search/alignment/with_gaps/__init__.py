"""Aligning a transcript and a recording of which each may have what the other lacks. `aligner` runs the steps."""
