"""Lines of sight through a scene."""
