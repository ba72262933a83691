"""A spec's settings and tables, checked against each other and laid out on years and ages."""
