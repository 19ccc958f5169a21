"""The one place where text, tables and parameter files are read and written."""
