"""Getting about unseen: the ground that people cover, their routes, pockets and journeys."""
