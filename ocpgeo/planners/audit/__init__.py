"""The audit model, which chooses nothing and measures the cameras that it is given."""
