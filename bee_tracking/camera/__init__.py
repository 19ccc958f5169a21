"""Calibration, rectification, stereo matching and rig planning."""
