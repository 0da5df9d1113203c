"""The map as a picture, with its colours and fonts."""
