"""The sightline model: cameras that really see the street."""
