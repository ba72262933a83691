"""What an assessment is: typed, validated, immutable settings and data."""
