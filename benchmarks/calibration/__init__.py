"""Fit the package's fitted constants again; see docs/calibration.md."""
