"""What stands in the scene beyond the map's buildings: trees, lidar, and closed land."""
