"""Cameras and travellers together: what shuts a tripwire, and the audit of any plan by that."""
