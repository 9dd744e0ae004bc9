"""Charts as plain data, and the renderers that draw them."""
