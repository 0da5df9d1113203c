"""The junction model: every street is watched from one of its ends."""
