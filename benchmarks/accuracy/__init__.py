"""Errors on real speech: in recognising, aligning, adapting and selecting."""
