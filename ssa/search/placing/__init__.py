"""Placing a transcript in its recording, where each may have what the other lacks. `placer` runs the steps."""
