"""Model files with their tables: reading, writing, and the shipped ones."""
