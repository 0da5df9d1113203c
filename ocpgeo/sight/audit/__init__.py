"""What a finished plan sees."""
