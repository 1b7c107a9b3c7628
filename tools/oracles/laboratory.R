# Gauge studies and interlaboratory trials.

data <- read_data("gauge")
SOURCE <- "Invented data. Mean squares by R lm; limits as in Burdick, Borror and Montgomery (2005)"

# Modified large-sample limits for the root of a sum of mean squares, or of a difference of two.
sd_limits <- function(weights, ms, df, alpha) {
  terms <- (weights * ms)[weights != 0]
  df <- df[weights != 0]
  g <- 1 - 1 / qf(1 - alpha / 2, df, Inf)
  h <- 1 / qf(alpha / 2, df, Inf) - 1
  squares <- c(sum((g * terms)^2), sum((h * terms)^2))
  if (any(terms < 0)) {
    f <- qf(c(1 - alpha / 2, alpha / 2), df[1], df[2])
    cross <- ((f - 1)^2 - (c(g[1], h[1]) * f)^2 - c(h[2], g[2])^2) / f
    squares <- (c(g[1], h[1]) * terms[1])^2 + (c(h[2], g[2]) * terms[2])^2 - cross * prod(terms)
  }
  sqrt(pmax(sum(terms) + c(-1, 1) * sqrt(squares), 0))
}

expect_gauge <- function(variance, parts = 8, operators = 3, ...) {
  sd <- sqrt(variance)
  c(expect("gauge", data.frame(
    source = names(variance), variance, sd, six_sd = 6 * sd, tolerance = 100 * 6 * sd / 8,
    contribution = 100 * variance / variance["total"], study_variation = 100 * sd / sd["total"], ...
  ), "source"), expect("summary", data.frame(
    parts, operators, n = nrow(data), categories = floor(1.41 * sd["part"] / sd["gauge"])
  )))
}

# `weights` has a row for each component, and a column for each mean square of `model`.
by_means <- function(id, formula, options, model, weights, errors, parts = 8, operators = 3) {
  table <- anova(lm(model, data))
  ms <- table$`Mean Sq`
  between <- rownames(weights) %in% c("operator", "interaction")
  if (any(between)) weights <- rbind(weights, reproducibility = colSums(weights * between))
  own <- rownames(weights) %in% c("repeatability", "reproducibility")
  weights <- rbind(weights, gauge = colSums(weights * own))
  weights <- rbind(weights, total = weights["gauge", ] + weights["part", ])
  limits <- vapply(rownames(weights), function(source) {
    if (source %in% c("operator", "interaction", "reproducibility")) return(c(NA, NA))
    sd_limits(weights[source, ], ms, table$Df, 0.1)
  }, numeric(2))
  statistic <- ms / ms[errors]
  tests <- with_sizes(data.frame(
    term = sub("Residuals", "Residual", rownames(table)), df = table$Df, ss = table$`Sum Sq`,
    statistic, error_df = table$Df[errors],
    p = pf(statistic, table$Df, table$Df[errors], lower.tail = FALSE)
  ))
  case(id, SOURCE, "gauge", "gauge", formula, c(options, tolerance = 8, alpha = 0.1),
       expect_gauge((weights %*% ms)[, 1], parts, operators, lower = limits[1, ], upper = limits[2, ]),
       expect_tests(tests))
}

by_means("gauge-crossed", "y ~ part * operator", list(), y ~ part * operator, rbind(
  part = c(1, 0, -1, 0) / 9, operator = c(0, 1, -1, 0) / 24, interaction = c(0, 0, 1, -1) / 3,
  repeatability = c(0, 0, 0, 1)
), c(3, 3, 4, NA))
by_means("gauge-pooled", "y ~ part * operator", list(pool = 0), y ~ part + operator, rbind(
  part = c(1, 0, -1) / 9, operator = c(0, 1, -1) / 24, repeatability = c(0, 0, 1)
), c(3, 3, NA))
by_means("gauge-one-operator", "y ~ part", list(), y ~ part,
         rbind(part = c(1, -1) / 9, repeatability = c(0, 1)), c(2, NA), operators = 1)

from_range <- function(factor) {
  moments <- range_moments(nlevels(factor))
  spread(tapply(data$y, factor, mean))^2 / (moments$mean^2 + moments$variance)
}
repeatability <- (mean(tapply(data$y, data$part:data$operator, spread)) / range_moments(3)$mean)^2
reproducibility <- from_range(data$operator) - repeatability / 24
gauge <- repeatability + reproducibility
part <- from_range(data$part)
case("gauge-ranges", "Invented data. The average and range method, with constants integrated in R",
     "gauge", "gauge", "y ~ part * operator", list(method = "range", tolerance = 8),
     expect_gauge(c(repeatability = repeatability, reproducibility = reproducibility, gauge = gauge,
                    part = part, total = gauge + part)))

# ISO 5725-2. Critical values come from the beta distributions of h^2 and of a variance's share.
precision <- function(rows, alpha) {
  n <- c(table(rows$lab))
  p <- length(n)
  ms <- anova(lm(y ~ lab, rows))$`Mean Sq`
  between <- (ms[1] - ms[2]) / ((sum(n) - sum(n^2) / sum(n)) / (p - 1))
  means <- c(tapply(rows$y, rows$lab, mean))
  variances <- c(tapply(rows$y, rows$lab, var))
  h <- (means - mean(means)) / sd(means)
  critical_h <- function(alpha) (p - 1) * sqrt(qbeta(1 - alpha, 1 / 2, (p - 2) / 2) / p)
  critical_share <- function(alpha) qbeta(1 - alpha, (median(n) - 1) / 2, (p - 1) * (median(n) - 1) / 2)
  critical <- function(alpha) c(critical_share(alpha / p), rep(critical_h(alpha / p), 2))
  screening <- data.frame(
    check = c("cochran", "grubbs-high", "grubbs-low"),
    level = names(n)[c(which.max(variances), which.max(h), which.min(h))],
    statistic = c(max(variances) / sum(variances), max(h), -min(h)),
    critical_5 = critical(0.05), critical_1 = critical(0.01)
  )
  passed <- with(screening, (statistic > critical_5) + (statistic > critical_1))
  screening$verdict <- c("correct", "straggler", "outlier")[1 + passed]
  c(
    expect("precision", data.frame(
      laboratories = p, n = sum(n), mean = mean(rows$y), sd_repeatability = sqrt(ms[2]),
      sd_between = sqrt(max(between, 0)), sd_reproducibility = sqrt(max(between, 0) + ms[2]),
      repeatability_limit = 2.8 * sqrt(ms[2]),
      reproducibility_limit = 2.8 * sqrt(max(between, 0) + ms[2])
    )),
    expect("laboratories", data.frame(
      level = names(n), n, mean = means, sd = sqrt(variances), h,
      k = sqrt(variances / mean(variances)), h_critical = critical_h(alpha),
      k_critical = sqrt(p * critical_share(alpha))
    ), "level"),
    expect("screening", screening, "check")
  )
}

SOURCE <- "Invented data. The formulas of ISO 5725-2, with R lm and qbeta"
data <- read_data("laboratories")
materials <- lapply(levels(data$material), function(name) {
  at_keys(precision(data[data$material == name, ], 0.01), material = name)
})
case("precision", SOURCE, "precision", "laboratories", "y ~ lab | material", list(alpha = 0.01),
     do.call(c, materials))
case("precision-unequal", SOURCE, "precision", "blocks-lost", "y ~ block", list(alpha = 0.05),
     precision(transform(read_data("blocks-lost"), lab = block), 0.05))
