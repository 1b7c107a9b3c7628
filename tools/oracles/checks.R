# The tables of `check`: residuals of least squares, of larger units, of counts, and covariates.

SOURCE <- "Invented data. R lm, glm, rstudent, shapiro.test and car::leveneTest"

check_row <- function(check, statistic, p, level = NA, lower = NA, upper = NA) {
  data.frame(check, level, statistic = unname(statistic), p = unname(p), lower, upper)
}
expect_checks <- function(..., rtol = NULL, atol = NULL) {
  expect("checks", rbind(...), c("check", "level"), rtol, atol)
}

# The F test of what `larger` adds to `fit`.
added <- function(check, fit, larger, level = NA) {
  table <- anova(fit, larger)
  check_row(check, table$F[2], table$`Pr(>F)`[2], level)
}

# The correlation with Blom's scores. Its p is simulated, here and in groupwise.
expect_ppcc <- function(values, level = NA) {
  scores <- qnorm(ppoints(length(values), 3 / 8))
  r <- cor(sort(values), scores)
  normal <- matrix(rnorm(1e5 * length(values)), length(values))
  normal[] <- normal[order(col(normal), normal)]
  p <- mean(cor(normal, scores) <= r)
  c(expect_checks(check_row("ppcc", r, NA, level)),
    expect_checks(check_row("ppcc", NA, p, level), rtol = 0.04, atol = 0.002))
}

expect_residuals <- function(fit, y, treatment, level = NA, tukey = TRUE) {
  x <- model.matrix(fit)
  shapiro <- shapiro.test(residuals(fit))
  levene <- car::leveneTest(y, treatment)
  c(expect_ppcc(residuals(fit), level), expect_checks(
    check_row("shapiro", shapiro$statistic, shapiro$p.value, level),
    check_row("brown-forsythe", levene$`F value`[1], levene$`Pr(>F)`[1], level),
    if (tukey) added("nonadditivity", lm(y ~ x), lm(y ~ x + I(fitted(fit)^2)), level),
    rtol = 1e-5
  ))
}

expect_box_cox <- function(fit, y, alpha = 0.05) {
  deviance <- function(power) {
    left <- qr.resid(fit$qr, (y^power - 1) / power)
    length(y) * log(sum(left^2)) - 2 * (power - 1) * sum(log(y))
  }
  best <- optimize(deviance, c(-5, 5), tol = 1e-9)
  excess <- function(power) deviance(power) - best$objective - qchisq(1 - alpha, 1)
  limit <- function(end) {
    if (excess(end) < 0) NA else uniroot(excess, sort(c(best$minimum, end)), tol = 1e-9)$root
  }
  p <- pchisq(deviance(1) - best$objective, 1, lower.tail = FALSE)
  expect_checks(check_row("box-cox", best$minimum, p, NA, limit(-5), limit(5)), rtol = 1e-4)
}

expect_outlier <- function(y, residual, studentized, df) {
  at <- which.max(abs(studentized))
  expect("outliers", data.frame(
    line = unname(at) + 1, value = y[at], residual = residual[at], studentized = studentized[at],
    p = 2 * length(y) * pt(-abs(studentized[at]), df - 1)
  ), "line")
}

data <- read_data("outlier")
fit <- lm(y ~ block + a, data)
case("blocks", SOURCE, "check", "outlier", "y ~ a | block", NULL,
     expect_residuals(fit, data$y, data$a), expect_box_cox(fit, data$y),
     expect_outlier(data$y, residuals(fit), rstudent(fit), fit$df))

data <- read_data("unequal")
fit <- lm(y ~ a, data)
case("one-way", SOURCE, "check", "unequal", "y ~ a", list(alpha = 0.1),
     expect_residuals(fit, data$y, data$a, tukey = FALSE), expect_box_cox(fit, data$y, 0.1),
     do.call(c, unname(Map(expect_ppcc, split(data$y, data$a), levels(data$a)))))

data <- read_data("factorial")
fit <- lm(y ~ rep + a * b, data)
case("unbalanced", SOURCE, "check", "factorial", "y ~ a * b | rep", NULL,
     expect_residuals(fit, data$y, data$a:data$b), expect_box_cox(fit, data$y))

data <- read_data("strip")
fit <- lm(y ~ a * b + a * block, data)
plots <- aggregate(y ~ a + block, data, mean)
case("split-plot", SOURCE, "check", "strip", "y ~ a * b + Error(block / a)", NULL,
     expect_residuals(fit, data$y, data$a:data$b), expect_box_cox(fit, data$y),
     expect_residuals(lm(y ~ a + block, plots), plots$y, plots$a, "a:block"))

data <- read_data("covariates", c("y", "x"))
fit <- lm(y ~ block + a + x, data)
shapiro <- shapiro.test(residuals(fit))
case("covariate", SOURCE, "check", "covariates", "y ~ a + covariate(x) | block", NULL,
     expect_ppcc(residuals(fit)), expect_box_cox(fit, data$y), expect_checks(
       check_row("shapiro", shapiro$statistic, shapiro$p.value),
       added("parallel-slopes", fit, update(fit, ~ . + a:x), "x"),
       added("covariate-balance", lm(x ~ block, data), lm(x ~ block + a, data), "x"),
       transform(added("straight-line", fit, update(fit, ~ . + I(x^2)), "x"), statistic = NA),
       rtol = 1e-5
     ))

# Levene's and Glejser's tests on the sizes of standardised deviance residuals.
# Neither may have more error df than the fit leaves.
expect_dispersions <- function(fit, treatment) {
  size <- abs(residuals(fit)) / sqrt(1 - hatvalues(fit))
  limited <- function(check, by, error_df) {
    table <- anova(lm(size ~ by))
    f <- table$`Mean Sq`[1] / (table$`Sum Sq`[2] / error_df)
    check_row(check, f, pf(f, table$Df[1], error_df, lower.tail = FALSE))
  }
  pearson <- sum(residuals(fit, "pearson")^2)
  df <- df.residual(fit)
  expect_checks(
    check_row("dispersion", pearson / df, pchisq(pearson, df, lower.tail = FALSE)),
    limited("equal-dispersion", treatment, min(df, length(size) - nlevels(treatment))),
    limited("dispersion-trend", log(fit$weights), df - 2), rtol = 1e-5
  )
}
CONTROL <- glm.control(epsilon = 1e-14, maxit = 100)

data <- read_data("proportions", c("y", "n"))
fit <- glm(cbind(y, n - y) ~ block + a * b, binomial, data, control = CONTROL)
case("proportions", SOURCE, "check", "proportions", "proportion(y, n) ~ a * b | block", NULL,
     expect_dispersions(fit, data$a:data$b))

data <- read_data("stray-count", c("y", "area"))
fit <- glm(y ~ block + a * b + offset(log(area)), poisson, data, control = CONTROL)
own <- residuals(fit)^2 / (1 - hatvalues(fit))
studentized <- sign(residuals(fit)) * sqrt(own * (df.residual(fit) - 1) / (deviance(fit) - own))
case("counts", SOURCE, "check", "stray-count", "count(y, area) ~ a * b | block", NULL,
     expect_dispersions(fit, data$a:data$b),
     expect_outlier(data$y / data$area, residuals(fit), studentized, df.residual(fit)))
