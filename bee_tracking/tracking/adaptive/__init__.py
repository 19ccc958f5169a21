"""The default tracker: belief propagation over candidate links, with a model learnt as it goes."""
