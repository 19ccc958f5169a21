"""The shape- and behaviour-encoded particle filter, and the tracks that it makes."""
