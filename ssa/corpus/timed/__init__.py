"""Text with times, in one module a format."""
