"""Linear models with covariates or random terms: y = X b + sum_k Z_k u_k + e.

`records` holds y and `fixed` builds X. Without random terms, `ancova` fits by least squares. With
them, `model` fits by REML: `equations` gives the likelihood and its derivatives, `reml` maximises
it, and `small_sample` gives the tests.
"""
