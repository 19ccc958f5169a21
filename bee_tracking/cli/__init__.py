"""The `bee-tracking` command."""
