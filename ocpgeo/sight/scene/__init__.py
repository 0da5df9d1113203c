"""The ground, and the solids and closed land that stand in the way of a view."""
