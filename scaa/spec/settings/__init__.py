"""Every setting of a model file, a file for each part of it."""
