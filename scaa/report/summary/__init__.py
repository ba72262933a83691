"""The page that opens the report of a whole assessment."""
