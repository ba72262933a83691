"""From one assessment to the next: what changed, in which steps, and the effect of each."""
