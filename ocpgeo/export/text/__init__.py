"""Figures and fields in words."""
