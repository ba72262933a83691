"""A set of Lowestoft files, with the model.cfg of the state-space model SAM."""
