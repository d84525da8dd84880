"""This folder has the models that need no data: the rotor, the air, raindrops, the coating and annual energy."""
