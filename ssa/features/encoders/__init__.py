"""Frozen pretrained encoders: finding their weights, and running them. One module for each family."""
