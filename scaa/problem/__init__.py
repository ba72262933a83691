"""A spec to the flat parameters, flat data and static structure that the model takes."""
