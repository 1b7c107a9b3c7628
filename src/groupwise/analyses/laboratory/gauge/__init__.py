"""A gauge study finds how much of the variation in readings comes from measuring them."""
