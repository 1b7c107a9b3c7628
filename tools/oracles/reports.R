# The tables that `report` and `tabulate` gather, and the exploratory analyses.

data <- read_data("outlier")
fit <- lm(y ~ block + a, data)
result <- compared(family_of(emmeans(fit, "a"), data))
result$critical <- NULL

constants <- patnaik(7, 5, residuals = TRUE)
sigma_by_range <- mean(tapply(residuals(fit), data$block, spread)) / constants$c
q <- spread(result$groups$mean) * sqrt(7) / sigma_by_range
verdict <- data.frame(term = "a", p_mean = f_tests(fit)$p[2], p_range = range_tail(q, 5, constants$df))

described <- do.call(rbind, lapply(split(data, data$a), function(rows) with(rows, data.frame(
  a = a[1], n = length(y), mean = mean(y), sd = sd(y), min = min(y), p25 = quantile(y, 0.25, type = 6),
  median = median(y), p75 = quantile(y, 0.75, type = 6), max = max(y)
))))

SOURCE <- "Invented data. R lm, emmeans and quantile of type 6"
case("report", SOURCE, "report", "outlier", "y ~ a | block", NULL,
     expect("verdict", verdict, "term", 2e-5), expect_tests(f_tests(fit)),
     expect_comparison(result), expect("description", described, "a"))
case("tabulate", SOURCE, "tabulate", "outlier", "y ~ a | block", NULL,
     expect("groups", result$groups, "level"))
case("describe", SOURCE, "describe", "outlier", "y ~ a", NULL, expect("groups", described, "a"))

# Weisberg (1973): the part of a sum of squares that is linear in expected normal order statistics.
order_scores <- function(k) vapply(1:k, function(i) integrate(function(x) {
  x * dbeta(pnorm(x), i, k + 1 - i) * dnorm(x)
}, -9, 9, rel.tol = 1e-10)$value, 0)

linear <- do.call(rbind, lapply(c("a", "block"), function(term) {
  means <- sort(tapply(data$y, data[[term]], mean))
  scores <- order_scores(length(means))
  size <- nrow(data) / length(means)
  df <- length(means) - 1
  ss <- size * df * var(means)
  w <- cor(means, scores)^2
  f <- w * ss / df / sigma(fit)^2
  data.frame(
    term, slue = sum(means * scores) / sum(scores^2), slue_ss = w * ss, slue_statistic = f,
    slue_p = pf(f, df, fit$df, lower.tail = FALSE), lack_of_fit_ss = (1 - w) * ss, w,
    variance = (ss / df - sigma(fit)^2) / size, slue_variance = (w * ss / df - sigma(fit)^2) / size
  )
}))
case("order-statistics", "Invented data. Weisberg's (1973) formulas, with scores integrated in R",
     "order_statistics", "outlier", "y ~ a + block", NULL, expect_tests(linear[1:7]),
     expect("components", linear[c(1, 8, 9)], "term"))
