"""The routes model: a cordon, pockets and journeys."""
