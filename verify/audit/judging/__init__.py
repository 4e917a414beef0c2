"""From a statement and its meaning to a verdict."""
