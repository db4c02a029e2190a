"""Enrolling a speaker and correcting transcripts as they happen, and the web page for both."""
