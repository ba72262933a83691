"""Warnings as records: what each is about, how much it matters, and its words."""
