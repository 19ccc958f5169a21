"""Frames from devices, bags, videos and folders."""
