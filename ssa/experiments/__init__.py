"""The papers' protocols, the summary of a sweep, and the demo."""
