"""The points that must be seen, and those that must not."""
