"""Watch honeybees with cameras."""
