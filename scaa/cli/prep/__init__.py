"""`scaa prep`."""
