"""Follow every tagged bee of a colony over its lifetime (Boenisch et al. 2018)."""
