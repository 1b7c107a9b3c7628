# Counts and proportions, by quasi-likelihood and, with random terms, by pseudo-likelihood.

SOURCE <- "Invented data. R glm, car::Anova and emmeans"
CONTROL <- glm.control(epsilon = 1e-14, maxit = 100)

counts <- read_data("counts", c("y", "area", "x"))
counts$x <- log(counts$x) - mean(log(counts$x))
shares <- read_data("proportions", c("y", "n"))
answers <- read_data("yes-no")

dispersion <- function(fit) {
  if (family(fit)$family == "binomial") return(1)
  sum(residuals(fit, "pearson")^2) / df.residual(fit)
}
error_df <- function(fit) if (family(fit)$family == "binomial") Inf else df.residual(fit)

deviance_tests <- function(fit, type = 3) {
  if (type == 1) {
    table <- anova(fit)[-1, ]
    rise <- table$Deviance
  } else {
    table <- car::Anova(fit, type = type, test.statistic = "LR")
    rise <- table$`LR Chisq` * summary(fit)$dispersion
  }
  f <- rise / table$Df / dispersion(fit)
  if (type > 1 && is.finite(error_df(fit))) {
    by_car <- car::Anova(fit, type = type, test.statistic = "F")
    stopifnot(all.equal(f, head(by_car[[3]], -1), tolerance = 1e-6))
  }
  rbind(
    data.frame(
      term = sub("^x$", "log(x)", rownames(table)), df = table$Df, deviance = rise,
      statistic = if (is.finite(error_df(fit))) f else rise, error_df = error_df(fit),
      p = pf(f, table$Df, error_df(fit), lower.tail = FALSE)
    ),
    list("Residual", df.residual(fit), deviance(fit), NA, NA, NA)
  )
}

in_units <- function(result, link) {
  result <- transformed_back(result, if (link == "log") exp else plogis, exp)
  if (link == "logit") {
    result$groups[c("percent", "percent_lower", "percent_upper")] <-
      100 * result$groups[c("back_mean", "back_lower", "back_upper")]
  }
  result
}

WEIGHTS <- list(first = list(a1 = -1, a2 = 0.5, a3 = 0.5))
expect_contrast <- function(family, ...) {
  found <- contrasts_of(family, list(first = c(-1, 0.5, 0.5, 0)[seq_along(family$level)]))
  found[c("ratio", "ratio_lower", "ratio_upper")] <- exp(found[c("estimate", "lower", "upper")])
  expect("contrasts", found, "contrast", ...)
}

quasi <- function(id, name, formula, model, family, data, overall, types = 3, test = "tukey") {
  fit <- do.call(glm, list(model, family, data, control = CONTROL))
  slopes <- if ("x" %in% names(coef(fit))) {
    slope <- t_tests(coef(fit)["x"], sqrt(vcov(fit)["x", "x"]), error_df(fit))
    expect("slopes", cbind(term = "log(x)", slope), "term")
  }
  for (type in types) {
    case(paste0(id, "-type", type), SOURCE, "anova", name, formula, list(ss_type = type),
         expect_tests(deviance_tests(fit, type)), slopes,
         expect("fit", data.frame(dispersion = dispersion(fit))))
  }
  means <- family_of(emmeans(fit, "a", offset = 0, df = error_df(fit)), data)
  result <- in_units(compared(means, test), fit$family$link)
  result$critical <- NULL
  case(paste0(id, "-", test), SOURCE, "compare", name, formula, list(factor = "a", test = test),
       expect_comparison(result), expect_tests(deviance_tests(fit), "a"), slopes,
       expect("summary", data.frame(mean = overall, df = error_df(fit))))
  case(paste0(id, "-contrast"), SOURCE, "contrasts", name, formula,
       list(factor = "a", weights = WEIGHTS), expect_contrast(means))
  fit
}

quasi("counts", "counts", "count(y) ~ a * b | block", y ~ block + a * b, "quasipoisson", counts,
      mean(counts$y), types = 1:3)
rate <- sum(counts$y) / sum(counts$area)
quasi("exposure", "counts", "count(y, area) ~ a * b", y ~ a * b + offset(log(area)),
      "quasipoisson", counts, rate, test = "lsd")
quasi("covariate", "counts", "count(y, area) ~ a + covariate(log(x)) | block",
      y ~ block + x + a + offset(log(area)), "quasipoisson", counts, rate)
share <- sum(shares$y) / sum(shares$n)
fit <- quasi("proportions", "proportions", "proportion(y, n) ~ a * b | block",
             cbind(y, n - y) ~ block + a * b, "quasibinomial", shares, share, types = 1:3)
quasi("yes-no", "yes-no", "proportion(y) ~ a * b", y ~ a * b, "binomial", answers, mean(answers$y))

grid <- emmeans(fit, "a", at = list(b = "b2"), df = error_df(fit))
result <- in_units(compared(family_of(grid, shares[shares$b == "b2", ])), "logit")
case("proportions-within", SOURCE, "compare", "proportions", "proportion(y, n) ~ a * b | block",
     list(factor = "a", within = "b"), at_keys(expect_comparison(result), b = "b2"))

# Wolfinger and O'Connell (1993): REML on the linearised response, until it rests.
pseudo <- function(id, name, formula, random, family, data, y, trials = 1, offset = 0) {
  eta <- family$linkfun((y * trials + 0.5) / (trials + 1))
  for (step in 1:30) {
    mu <- family$linkinv(eta)
    data$z <- eta + (y - mu) / family$mu.eta(eta) - offset
    data$w <- trials * family$mu.eta(eta)
    fit <- lme4::lmer(reformulate(c("a * b", random), "z"), data, weights = w, control = TIGHT)
    eta <- fitted(fit) + offset
  }
  terms <- random_terms(fit)
  variance <- c(terms$variance, Residual = sigma(fit)^2)
  patterns <- c(lapply(terms$z, tcrossprod), list(diag(1 / data$w)))
  found <- kenward_roger(lm(z ~ a * b, data), data, patterns, variance)
  source <- "Invented data. Pseudo-likelihood by repeated R lmer fits; tests by pbkrtest"
  case(id, source, "anova", name, formula, NULL, expect_tests(found$tests, rtol = REML_RTOL),
       expect("components", data.frame(term = names(variance), variance), "term", REML_RTOL),
       expect("fit", data.frame(dispersion = sigma(fit)^2), rtol = REML_RTOL),
       expect_predictions(fit, heritability = FALSE))
  case(paste0(id, "-pairs"), source, "compare", name, formula, list(factor = "a"),
       expect_comparison(in_units(compared(found$family("a")), family$link), REML_RTOL),
       expect_tests(found$tests, "a", rtol = REML_RTOL),
       expect("summary", data.frame(mean = weighted.mean(y / exp(offset), trials * exp(offset) + 0 * y),
                                    df = found$tests$error_df[1]), rtol = REML_RTOL))
  case(paste0(id, "-contrast"), source, "contrasts", name, formula,
       list(factor = "a", weights = WEIGHTS), expect_contrast(found$family("a"), REML_RTOL))
}
pseudo("random-counts", "counts", "count(y, area) ~ a * b + (1 | block)", "(1 | block)", poisson(),
       counts, counts$y, offset = log(counts$area))
pseudo("random-proportions", "proportions", "proportion(y, n) ~ a * b + (1 | block)", "(1 | block)",
       binomial(), shares, shares$y / shares$n, shares$n)
