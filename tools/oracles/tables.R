# R's results, laid out as groupwise's tables.

# Adds the mean squares and effect sizes. Omega needs `n`, and is left out if a term is random.
with_sizes <- function(tests, n = NA) {
  tests$ms <- tests$ss / tests$df
  explained <- tests$df * tests$statistic
  tests$partial_eta_squared <- explained / (explained + tests$error_df)
  tests$partial_omega_squared <- (explained - tests$df) / (explained - tests$df + n)
  tests
}

# The table `tests` of a fit by lm.
f_tests <- function(fit, type = 3) {
  table <- if (type == 1) anova(fit) else suppressMessages(car::Anova(fit, type = type))
  table <- table[rownames(table) != "(Intercept)", ]
  term <- sub("Residuals", "Residual", rownames(table))
  with_sizes(n = nobs(fit), data.frame(
    term, df = table$Df, ss = table$`Sum Sq`, statistic = table$`F value`,
    error_df = ifelse(term == "Residual", NA, df.residual(fit)), p = table$`Pr(>F)`
  ))
}

expect_tests <- function(tests, terms = tests$term, ...) {
  expect("tests", tests[tests$term %in% terms, ], "term", ...)
}

expect_summary <- function(y, sigma, df, cv = TRUE, of_plot = sigma, ...) {
  cv <- if (cv) 100 * of_plot / mean(y) else NA
  expect("summary", data.frame(mean = mean(y), sigma, cv, df), ...)
}

with_limits <- function(frame, centre, df, alpha = 0.05) {
  half <- qt(1 - alpha / 2, df) * frame$se
  cbind(frame, lower = centre - half, upper = centre + half)
}

# The two-sided t test and limits of each estimate, as in `contrasts` and `slopes`.
t_tests <- function(estimate, se, df, alpha = 0.05) {
  frame <- data.frame(estimate, se, df, p = 2 * pt(-abs(estimate / se), df))
  with_limits(frame, estimate, df, alpha)
}

# A family of means is their levels, sizes and a function from weights to c(estimate, se, df).
# This one is an emmeans grid; `data` holds the rows that it covers.
family_of <- function(grid, data) {
  factors <- setdiff(names(grid@levels), grid@misc$by.vars)
  level <- do.call(paste, c(grid@grid[factors], sep = ":"))
  n <- as.vector(table(do.call(paste, c(data[factors], sep = ":")))[level])
  estimate <- function(weights) {
    found <- summary(contrast(grid, list(weights), by = NULL))
    c(found$estimate, found$SE, found$df)
  }
  list(level = level, n = n, estimate = estimate, covariance = vcov(grid))
}

# The family for independent means with these variances.
independent <- function(level, n, mean, variance, df) {
  estimate <- function(weights) c(sum(weights * mean), sqrt(sum(weights^2 * variance)), df)
  list(level = level, n = as.vector(n), estimate = estimate, covariance = diag(variance))
}

groups_of <- function(family, alpha = 0.05) {
  found <- apply(diag(length(family$level)), 1, family$estimate)
  groups <- data.frame(level = family$level, n = family$n, mean = found[1, ], se = found[2, ])
  with_limits(groups, groups$mean, found[3, ], alpha)
}

# Every pair, with the larger mean first; or each level against the control.
pairs_of <- function(family, control = NULL) {
  k <- length(family$level)
  if (is.null(control)) {
    at <- combn(order(-groups_of(family)$mean), 2)
  } else {
    at <- rbind(which(family$level != control), which(family$level == control))
  }
  found <- apply(at, 2, function(two) family$estimate((1:k == two[1]) - (1:k == two[2])))
  data.frame(
    level = family$level[at[1, ]], versus = family$level[at[2, ]],
    difference = found[1, ], se = found[2, ], df = found[3, ]
  )
}

contrasts_of <- function(family, weights, alpha = 0.05) {
  found <- vapply(weights, family$estimate, numeric(3))
  tests <- t_tests(found[1, ], found[2, ], found[3, ], alpha)
  cbind(contrast = names(weights), tests, statistic = found[1, ] / found[2, ])
}

polynomials <- function(scores) {
  weights <- as.list(as.data.frame(contr.poly(length(scores), scores)))
  setNames(weights, c("linear", "quadratic", "cubic")[seq_along(weights)])
}

# Adds the columns in the data's units, given the inverse of the link or transformation.
transformed_back <- function(result, inverse, ratio = NULL) {
  result$groups[c("back_mean", "back_lower", "back_upper")] <-
    inverse(as.matrix(result$groups[c("mean", "lower", "upper")]))
  if (!is.null(ratio)) {
    result$pairs[c("ratio", "ratio_lower", "ratio_upper")] <-
      ratio(as.matrix(result$pairs[c("difference", "lower", "upper")]))
  }
  result
}

# The tail of the range is good to about 1e-9, absolutely.
expect_comparison <- function(result, rtol = 1e-5, atol = 1e-9) {
  c(
    expect("groups", result$groups, "level", rtol, atol),
    expect("pairs", result$pairs, c("level", "versus"), rtol, atol),
    if (!is.null(result$critical)) expect("critical", result$critical, "span", rtol)
  )
}
