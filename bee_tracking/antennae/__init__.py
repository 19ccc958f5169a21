"""The antennae, mandibles and proboscis of harnessed bees, after Shen et al. (2013)."""
