"""A fit and its labelled results."""
