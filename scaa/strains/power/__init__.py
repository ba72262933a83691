"""The reproductive power index (RPI) of each strain."""
