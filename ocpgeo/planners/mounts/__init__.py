"""Where cameras may stand."""
