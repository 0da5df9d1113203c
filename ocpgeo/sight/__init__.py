"""The scene, line of sight and the audit."""
