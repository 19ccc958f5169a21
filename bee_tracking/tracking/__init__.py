"""Filters, association and the life cycle of tracks."""
