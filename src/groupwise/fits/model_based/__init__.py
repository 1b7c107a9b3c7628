"""Fits that are composed of three parts: a response family, a fixed part and a covariance.

`fit.ModelFit` is the one class for all of them. Its family (`families`, `counts.family`) says what
is modelled and on which scale. Its fixed part (`model.mixed.fixed`) gives the columns, hypotheses
and marginal means. Its covariance (`covariances`) says how the errors go together. The family then
picks the estimator that suits the covariance:

    family    independent errors           any other covariance
    normal    `least_squares`              `reml`
    ranks     `least_squares`              refused
    counts    `counts.quasi_likelihood`    `counts.pseudo_likelihood`
"""
