"""Statistics, and the closed-form updates that turn them into parameters."""
