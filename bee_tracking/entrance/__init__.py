"""Finding and counting bees at the hive's entrance."""
