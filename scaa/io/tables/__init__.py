"""The one table reader. Start at `reading`."""
