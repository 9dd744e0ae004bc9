"""Many parameter points at once."""
