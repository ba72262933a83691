"""The kinds of data. Each predicts its observations, scores them, and draws new ones."""
