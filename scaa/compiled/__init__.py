"""The model as compiled programs, and their cache."""
