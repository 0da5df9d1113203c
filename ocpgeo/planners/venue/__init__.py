"""The venue model: cameras that see all of a plaza, hall or car park."""
