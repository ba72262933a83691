"""How each result depends on every number of a model, without refits. Start at `study`."""
