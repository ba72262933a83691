"""From a spec to an optimum and a verdict. Start at `single`."""
