# The comparison procedures, from their definitions in docs/methods.md and R's distributions.

# With few df ptukey is out by 1e-7, so the tail for a known sigma is averaged over sigma's estimate.
range_tail <- Vectorize(function(q, k, df) {
  known <- function(q) ptukey(q, k, Inf, lower.tail = FALSE)
  if (is.infinite(df)) return(known(q))
  weighted <- function(s) known(q * s) * dchisq(df * s^2, df) * 2 * df * s
  ends <- sqrt(qchisq(c(1e-14, 1 - 1e-14), df) / df)
  integrate(weighted, ends[1], ends[2], rel.tol = 1e-9, abs.tol = 1e-12)$value
})

# qtukey stops at four decimals.
range_quantile <- Vectorize(function(alpha, k, df) {
  uniroot(function(q) range_tail(q, k, df) - alpha, c(0.1, 60), tol = 1e-11)$root
})

# The tables `groups`, `pairs` and `critical` of a procedure on a family of means.
compared <- function(family, test = "tukey", alpha = 0.05, control = NULL, side = "both") {
  groups <- groups_of(family, alpha)
  pairs <- pairs_of(family, control)
  result <- switch(test,
    snk = , duncan = , regwq = , regwf = stepwise(groups, pairs, test, alpha),
    `scott-knott` = scott_knott(groups, pairs, alpha),
    dunnett = dunnett(family, pairs, alpha, side),
    single_step(pairs, nrow(groups), test, alpha, side)
  )
  if (!is.null(result$pairs$p)) result$pairs$differ <- result$pairs$p < alpha
  c(list(groups = groups), result)
}

single_step <- function(pairs, k, test, alpha, side) {
  t <- pairs$difference / pairs$se
  df <- pairs$df
  m <- nrow(pairs)
  alone <- switch(side, both = 2 * pt(-abs(t), df), high = pt(-t, df), low = pt(t, df))
  pairs$statistic <- abs(t) * if (test == "tukey") sqrt(2) else 1
  pairs$p <- switch(test,
    tukey = range_tail(t * sqrt(2), k, df),
    lsd = , none = alone,
    sidak = -expm1(m * log1p(-alone)),
    scheffe = pf(t^2 / (k - 1), k - 1, df, lower.tail = FALSE),
    p.adjust(alone, test)
  )
  multiple <- switch(test,
    tukey = range_quantile(alpha, k, df) / sqrt(2),
    lsd = , none = qt(1 - alpha / 2, df),
    bonferroni = qt(1 - alpha / (2 * m), df),
    sidak = qt((1 + (1 - alpha)^(1 / m)) / 2, df),
    scheffe = sqrt((k - 1) * qf(1 - alpha, k - 1, df)),
    NA
  )
  pairs$lower <- pairs$difference - multiple * pairs$se
  pairs$upper <- pairs$difference + multiple * pairs$se

  least <- multiple * pairs$se
  if (anyNA(least) || spread(least) > 1e-7 * least[1]) return(list(pairs = pairs))
  critical <- data.frame(
    span = if (test %in% c("tukey", "scheffe")) k else 2,
    alpha = switch(test, bonferroni = alpha / m, sidak = 1 - (1 - alpha)^(1 / m), alpha),
    quantile = multiple[1] * if (test == "tukey") sqrt(2) else 1, least_range = least[1]
  )
  list(pairs = pairs, critical = critical)
}

# The level at which a stretch of `span` out of `k` means is tested is 1 - (1 - alpha)^exponent.
exponent <- function(test, span, k) {
  switch(test, snk = 1, duncan = span - 1, if (span >= k - 1) 1 else span / k)
}

# Each pair's p is the largest among the stretches that cover it. Means have places 1 to k.
closure <- function(own, first, last) {
  mapply(function(from, to) max(own[first <= from & last >= to]), first, last)
}

stepwise <- function(groups, pairs, test, alpha) {
  k <- nrow(groups)
  sorted <- groups[order(-groups$mean), ]
  first <- match(pairs$level, sorted$level)
  last <- match(pairs$versus, sorted$level)
  df <- pairs$df[1]
  se <- pairs$se / sqrt(2)
  own_p <- function(tail, span) -expm1(log1p(-tail) / exponent(test, span, k))
  level <- vapply(2:k, function(span) 1 - (1 - alpha)^exponent(test, span, k), 0)
  critical <- data.frame(span = 2:k, alpha = level)

  if (test == "regwf") {
    pairs$statistic <- mapply(function(from, to) var(sorted$mean[from:to]), first, last) / se^2
    tail <- pf(pairs$statistic, last - first, df, lower.tail = FALSE)
    own <- mapply(own_p, tail, last - first + 1)
    critical$quantile <- qf(1 - level, 1:(k - 1), df)
  } else {
    # Least ranges never fall as the span grows, so a range must also pass at each shorter span.
    pairs$statistic <- pairs$difference / se
    own <- mapply(function(q, span) {
      max(mapply(own_p, range_tail(q, 2:span, df), 2:span))
    }, pairs$statistic, last - first + 1)
    critical$quantile <- cummax(range_quantile(level, 2:k, df))
    critical$least_range <- critical$quantile * se[1]
  }
  pairs$p <- closure(own, first, last)
  list(pairs = pairs, critical = if (sd(se) < 1e-7 * se[1]) critical)
}

scott_knott <- function(groups, pairs, alpha) {
  variance <- pairs$se[1]^2 / 2
  df <- pairs$df[1]
  clusters <- function(means) {
    g <- length(means)
    if (g == 1) return(list(names(means)))
    centred <- means - mean(means)
    between <- cumsum(centred)[-g]^2 * g / (1:(g - 1) * (g - 1):1)
    pooled <- (sum(centred^2) + df * variance) / (g + df)
    lambda <- pi / (2 * (pi - 2)) * max(between) / pooled
    if (lambda <= qchisq(1 - alpha, g / (pi - 2))) return(list(names(means)))
    left <- seq_len(which.max(between))
    c(clusters(means[left]), clusters(means[-left]))
  }
  found <- clusters(sort(setNames(groups$mean, groups$level)))
  cluster <- setNames(rep(seq_along(found), lengths(found)), unlist(found))
  pairs$differ <- unname(cluster[pairs$level] != cluster[pairs$versus])
  list(pairs = pairs)
}

# P(the largest of several correlated t exceeds `t`), by mvtnorm, to about 1e-5.
largest_t_tail <- function(t, correlation, df, two_sided) {
  set.seed(1)
  m <- nrow(correlation)
  1 - as.vector(mvtnorm::pmvt(
    lower = rep(if (two_sided) -abs(t) else -Inf, m), upper = rep(if (two_sided) abs(t) else t, m),
    df = round(df), corr = correlation, algorithm = mvtnorm::GenzBretz(3e5, abseps = 3e-6)
  ))
}

dunnett <- function(family, pairs, alpha, side) {
  weights <- outer(pairs$level, family$level, "==") - outer(pairs$versus, family$level, "==")
  correlation <- cov2cor(weights %*% family$covariance %*% t(weights))
  tail <- function(t) largest_t_tail(t, correlation, pairs$df[1], side == "both")
  multiple <- uniroot(function(t) tail(t) - alpha, c(1.5, 4), tol = 1e-5)$root
  t <- pairs$difference / pairs$se
  pairs$statistic <- abs(t)
  pairs$p <- pmax(vapply(if (side == "low") -t else t, tail, 0), 1e-9)
  pairs$lower <- if (side == "low") -Inf else pairs$difference - multiple * pairs$se
  pairs$upper <- if (side == "high") Inf else pairs$difference + multiple * pairs$se
  critical <- data.frame(span = length(family$level), alpha, quantile = multiple,
                         least_range = multiple * pairs$se[1])
  list(pairs = pairs, critical = if (sd(pairs$se) < 1e-7 * pairs$se[1]) critical)
}
