"""Named places: their passages as rows, and the cameras that required ones get first."""
