# Analysis by ranges, and the power of the F test and the range test.

SOURCE <- "Invented data. Hartley's (1950) method, with Patnaik's constants integrated in R"
RTOL <- 2e-5

by_ranges <- function(name, blocked) {
  data <- read_data(name)
  formula <- if (blocked) "y ~ a | block" else "y ~ a"
  k <- nlevels(data$a)
  n <- nrow(data) / k
  along <- if (blocked) data$block else data$a
  residual <- data$y - ave(data$y, data$a)
  ranges <- tapply(residual, along, spread)
  constants <- patnaik(length(ranges), nrow(data) / length(ranges), blocked)
  sigma <- mean(ranges) / constants$c
  df <- constants$df
  means <- tapply(data$y, data$a, mean)
  q <- spread(means) * sqrt(n) / sigma
  test <- expect_tests(rtol = RTOL, atol = 1e-9, data.frame(
    term = "a", df = k - 1, means = k, statistic = q, error_df = df, p = range_tail(q, k, df)
  ))
  error <- data.frame(term = "Residual", df, mean_range = mean(ranges), c = constants$c, sigma)
  worksheet <- data.frame(range_of = along, across = data$a, value = data$y, residual,
                          range = ranges[along])
  case(name, SOURCE, "anova", name, formula, list(method = "range"), test,
       expect_tests(error, rtol = RTOL),
       if (blocked) expect("worksheet", head(worksheet, 7), c("range_of", "across")))

  family <- independent(levels(data$a), rep(n, k), means, rep(sigma^2 / n, k), df)
  comparison <- function(id, options, result) {
    case(paste0(name, "-", id), SOURCE, "compare", name, formula, options,
         expect_comparison(result, RTOL), test, expect_summary(data$y, sigma, df, rtol = RTOL))
  }
  comparison("tukey", list(method = "range", test = "tukey"), compared(family))
  comparison("stepwise-q", list(test = "stepwise-q"), compared(family, "snk"))
  # The multiple G test is the LSD, with differences counted in mean ranges.
  result <- compared(family, "lsd")
  result$pairs$statistic <- result$pairs$difference / mean(ranges)
  result$critical$quantile <- result$critical$least_range / mean(ranges)
  comparison("multiple-g", list(test = "multiple-g"), result)
}
by_ranges("one-way", FALSE)
by_ranges("blocks", TRUE)

# The chance that the range of normal values with these means exceeds q estimated standard errors.
shifted_range_tail <- function(q, shifts, df) {
  known <- Vectorize(function(w) 1 - sum(vapply(seq_along(shifts), function(least) {
    inside <- function(x) prod(pnorm(x + w - shifts[-least]) - pnorm(x - shifts[-least]))
    integrate(function(x) dnorm(x - shifts[least]) * vapply(x, inside, 0), -10, 20)$value
  }, 0)))
  integrate(function(s) known(q * s) * dchisq(df * s^2, df) * 2 * df * s, 0, 4)$value
}

power_of <- function(n, method, design, means, ratio, alpha, k = 4) {
  blocks <- design == "blocks"
  df <- if (method == "mean") {
    (k - blocks) * (n - 1)
  } else if (blocks) {
    patnaik(n, k, TRUE)$df
  } else {
    patnaik(k, n)$df
  }
  inflation <- 1 + n * ratio^2
  if (method == "mean") {
    shift <- n * sum((means - mean(means))^2)
    return(pf(qf(1 - alpha, k - 1, df) / inflation, k - 1, df, shift, lower.tail = FALSE))
  }
  shifted_range_tail(range_quantile(alpha, k, df) / sqrt(inflation), means * sqrt(n), df)
}

SOURCE <- "R pf with a noncentrality; for ranges, integrated from the definition"
MEANS <- c(0, 1, 1.5, 3)
for (method in c("mean", "range")) for (design in c("one-way", "blocks")) {
  options <- list(method = method, design = design, alpha = 0.1, replicates = 6)
  expect_power <- function(means, ratio) {
    power <- power_of(6, method, design, means, ratio, 0.1)
    expect("power", data.frame(groups = 4, replicates = 6, alpha = 0.1, power), rtol = RTOL)
  }
  case(paste("power-fixed", method, design, sep = "-"), SOURCE, "power", NULL, NULL,
       c(options, list(means = MEANS, sigma = 2)), expect_power(MEANS / 2, 0))
  case(paste("power-random", method, design, sep = "-"), SOURCE, "power", NULL, NULL,
       c(options, groups = 4, ratio = 0.7), expect_power(0 * MEANS, 0.7))
}
powers <- vapply(2:40, power_of, 0, "mean", "one-way", MEANS / 2, 0, 0.05)
at <- which(powers >= 0.9)[1]
case("power-replicates", SOURCE, "power", NULL, NULL, list(means = MEANS, sigma = 2, power = 0.9),
     expect("power", data.frame(replicates = at + 1, power = powers[at])))
