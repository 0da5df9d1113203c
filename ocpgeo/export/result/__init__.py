"""A plan's layers, figures and schedule, and the folder that holds them."""
