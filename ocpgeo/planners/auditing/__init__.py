"""The audit that every plan gets, whatever its model."""
