"""Mixed models with correlated errors: y = X b + sum_k Z_k u_k + e, where cov(e) = R(theta).

`structures` gives R and its derivatives for times, random slopes and a field. `whitening` turns R
into the identity, unit by unit or through a field's grid. `likelihood` has REML's algebra, which is
then the same for all of them; `climbing` finds its peak, and `model` is the finished fit.
"""
