"""The poses that a camera may take, and what each one sees."""
