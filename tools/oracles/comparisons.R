# Comparisons and contrasts of means, with fixed terms.

SOURCE <- "Invented data. Means and errors by R emmeans; the procedure from its definition"

comparison <- function(name, formula, model, test, factor = NULL, ...) {
  data <- read_data(name)
  fit <- lm(model, data)
  term <- if (is.null(factor)) "a" else factor
  family <- family_of(emmeans(fit, strsplit(term, ":")[[1]]), data)
  result <- compared(family, test, ...)
  options <- c(list(test = test), factor = factor, list(...))
  # mvtnorm integrates by quasi-random points.
  tolerance <- if (test == "dunnett") list(rtol = 2e-4, atol = 3e-4)
  case(paste(c(name, unlist(options)), collapse = "-"), SOURCE, "compare", name, formula, options,
       do.call(expect_comparison, c(list(result), tolerance)), expect_tests(f_tests(fit), term),
       expect_summary(data$y, sigma(fit), df.residual(fit)))
}

SINGLE_STEP <- c("tukey", "lsd", "bonferroni", "sidak", "holm", "scheffe")
STEPWISE <- c("snk", "duncan", "regwq", "regwf", "scott-knott")
for (test in c("tukey", STEPWISE)) comparison("one-way", "y ~ a", y ~ a, test)
for (test in SINGLE_STEP) comparison("blocks-lost", "y ~ a | block", y ~ block + a, test)
for (test in c(SINGLE_STEP, STEPWISE)) {
  comparison("blocks", "y ~ a | block", y ~ block + a, test, alpha = 0.1)
}
for (test in c("tukey", "duncan")) comparison("unequal", "y ~ a", y ~ a, test)
comparison("latin", "y ~ a + row + col", y ~ a + row + col, "regwf", "a")
comparison("incomplete", "y ~ a | block", y ~ block + a, "tukey")
comparison("factorial", "y ~ a * b * c", y ~ a * b * c, "tukey", "a")
comparison("factorial", "y ~ a * b * c", y ~ a * b * c, "tukey", "b:c")
comparison("one-way", "y ~ a", y ~ a, "dunnett", control = "a1")
comparison("unequal", "y ~ a", y ~ a, "dunnett", control = "a1", side = "high")
comparison("unequal", "y ~ a", y ~ a, "dunnett", control = "a5", side = "low")
comparison("blocks-lost", "y ~ a | block", y ~ block + a, "dunnett", control = "a2")

data <- read_data("factorial")
fit <- lm(y ~ a * b * c, data)
within <- lapply(levels(data$c), function(level) {
  grid <- emmeans(fit, "a", at = list(c = level))
  at_keys(expect_comparison(compared(family_of(grid, data[data$c == level, ]))), c = level)
})
case("within", SOURCE, "compare", "factorial", "y ~ a * b * c", list(factor = "a", within = "c"),
     do.call(c, within))

local({
  data <- read_data("empty-cells")
  cell <- factor(paste(data$a, data$b, sep = ":"))
  fit <- lm(data$y ~ cell)
  n <- table(cell)
  family <- independent(levels(cell), n, tapply(data$y, cell, mean), c(sigma(fit)^2 / n), fit$df)
  result <- compared(family)
  result$pairs <- head(result$pairs, 9)
  case("empty-cells", "Invented data. Tukey-Kramer on the ten filled cells, in R", "compare",
       "empty-cells", "y ~ a * b", list(factor = "a:b"), expect_comparison(result))
})

transformations <- list(
  "log(y)" = list(to = log, back = exp, ratio = exp),
  "log10(y)" = list(to = log10, back = function(z) 10^z, ratio = function(z) 10^z),
  "log2(y)" = list(to = log2, back = function(z) 2^z, ratio = function(z) 2^z),
  "log(y + 1)" = list(to = log1p, back = expm1),
  "sqrt(y + 0.5)" = list(to = function(y) sqrt(y + 0.5), back = function(z) z^2 - 0.5),
  "asin(sqrt(y / 100))" = list(to = function(y) asin(sqrt(y / 100)), back = \(z) 100 * sin(z)^2)
)
for (response in names(transformations)) {
  scale <- transformations[[response]]
  data$z <- scale$to(data$y)
  result <- compared(family_of(emmeans(lm(z ~ a * b, data), "a"), data))
  case(paste0("scale-", gsub("[^a-z0-9]+", "-", sub("\\)+$", "", response))),
       "Invented data. R emmeans on that scale, and the inverse function", "compare", "factorial",
       paste(response, "~ a * b"), list(factor = "a"),
       expect_comparison(transformed_back(result, scale$back, scale$ratio)))
}

for (name in c("one-way", "unequal")) {
  sample <- read_data(name)
  n <- c(table(sample$a))
  mean <- c(tapply(sample$y, sample$a, mean))
  variance <- c(tapply(sample$y, sample$a, var)) / n
  family <- list(level = names(n), n = n, estimate = function(weights) {
    parts <- weights^2 * variance
    c(sum(weights * mean), sqrt(sum(parts)), sum(parts)^2 / sum(parts^2 / (n - 1)))
  })
  welch <- oneway.test(y ~ a, sample)
  case(paste0(name, "-games-howell"), "Invented data. Welch's df, R ptukey and oneway.test",
       "compare", name, "y ~ a", list(test = "games-howell"), expect_comparison(compared(family)),
       expect("summary", data.frame(mean = base::mean(sample$y))),
       expect_tests(data.frame(term = "a", df = welch$parameter[1], statistic = welch$statistic,
                               error_df = welch$parameter[2], p = welch$p.value)))
  case(paste0(name, "-own-variances"), "Invented data. In one way REML gives Games-Howell's pairs",
       "compare", name, "y ~ a", list(variances = "a"), expect_comparison(compared(family)))
}
rm(mean)

family <- family_of(emmeans(fit, "a"), data)
weights <- list(last = c(-0.5, -0.5, 1), others = c(-1, 1, 0), ends = c(-1, 0, 1))
given <- lapply(weights, function(one) as.list(setNames(one, family$level)))
for (adjust in c("none", "holm", "bonferroni", "sidak", "fdr")) {
  alpha <- switch(adjust, bonferroni = 0.1 / 3, sidak = 1 - 0.9^(1 / 3), 0.1)
  found <- contrasts_of(family, weights, alpha)
  found$p <- summary(contrast(emmeans(fit, "a"), weights, adjust = adjust))$p.value
  if (adjust %in% c("holm", "fdr")) found[c("lower", "upper")] <- NA
  case(paste0("planned-", adjust), "Invented data. R emmeans", "contrasts", "factorial",
       "y ~ a * b * c", list(factor = "a", weights = given, adjust = adjust, alpha = 0.1),
       expect("contrasts", found, "contrast"))
}

data <- read_data("split-lost")
family <- family_of(emmeans(lm(y ~ block + dose, data), "dose"), data)
case("polynomial", "Invented data. R emmeans, with contr.poly on the unequal doses", "contrasts",
     "split-lost", "y ~ dose | block", NULL,
     expect("contrasts", contrasts_of(family, polynomials(c(0, 20, 50, 100))), "contrast"))
