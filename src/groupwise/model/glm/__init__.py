"""Models of counts and proportions: quasi-likelihood, and with random terms pseudo-likelihood."""
