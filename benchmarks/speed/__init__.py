"""The time and memory that commands take."""
