# Moments of the range of normal values, and Patnaik's approximation to a mean of ranges.

range_moments <- function(n) {
  tail <- function(w) ptukey(w, n, Inf, lower.tail = FALSE)
  mean <- integrate(tail, 0, 15, rel.tol = 1e-9)$value
  square <- integrate(function(w) 2 * w * tail(w), 0, 15, rel.tol = 1e-9)$value
  list(mean = mean, variance = square - mean^2)
}

# By Hoeffding's identity, with Plackett's integral for the bivariate normal distribution.
range_correlation <- function(n, r) {
  step <- 0.25
  grid <- expand.grid(s = seq(-6, 6, step), t = seq(-6, 6, step))
  apart <- pnorm(grid$s) * pnorm(grid$t)
  joint <- function(r) apart + mapply(grid$s, grid$t, FUN = function(s, t) {
    density <- function(r) exp(-(s^2 - 2 * r * s * t + t^2) / (2 - 2 * r^2)) / sqrt(1 - r^2)
    integrate(density, 0, r)$value / (2 * pi)
  })
  2 * step^2 * sum(joint(r)^n + joint(-r)^n - 2 * apart^n) / range_moments(n)$variance
}

# c and df for the mean of `count` ranges of `size` values, or of a two-way table's residuals.
patnaik <- function(count, size, residuals = FALSE) {
  one <- range_moments(size)
  share <- if (residuals) 1 - 1 / count else 1
  linked <- if (residuals) 1 + (count - 1) * range_correlation(size, 1 / (count - 1)) else 1
  mean <- one$mean * sqrt(share)
  c <- sqrt(mean^2 + one$variance * share * linked / count)
  gap <- function(df) c * sqrt(2 / df) * exp(lgamma((df + 1) / 2) - lgamma(df / 2)) - mean
  list(c = c, df = uniroot(gap, c(0.5, 1e4), tol = 1e-10)$root)
}

spread <- function(values) diff(range(values))
