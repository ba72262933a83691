"""Folders and files of results, written whole or not at all."""
