"""From a model to U(k, t) and its ordered spectrum."""
