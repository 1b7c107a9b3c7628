"""Fits that are composed of three parts: a response family, a fixed part and a covariance.

`fit.ModelFit` is the one class for all of them. Its family (`families`, `counts.family`) says what
is modelled and on which scale. Its fixed part (`model.mixed.fixed`) gives the columns, hypotheses
and marginal means. Its covariance (`covariances`) says how the errors go together. The family then
picks the estimator that suits the covariance:

    family    independent errors           variance components
    normal    `least_squares`              `reml`
    ranks     `least_squares`              refused
    counts    `counts.quasi_likelihood`    `counts.pseudo_likelihood`

The covariances `in_time`, `random_slopes` and `in_field` have correlated errors. They go only with
the normal family, and `correlated_reml` estimates them all.
"""
