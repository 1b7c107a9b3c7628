# REML, with both methods for the degrees of freedom, and with separate residual variances.

suppressMessages(library(lmerTest))
SOURCE <- "Invented data. R lme4, lmerTest, pbkrtest and emmeans"

fitted_by_reml <- function(model, data) {
  suppressMessages(do.call(lmer, list(model, data, control = TIGHT)))
}

# Type 3 tests. For Satterthwaite's df the hypothesis is written with orthonormal contrasts.
reml_tests <- function(fit, df_method) {
  if (df_method == "kenward-roger") {
    table <- suppressMessages(anova(fit, ddf = "Kenward-Roger"))
  } else {
    names <- labels(terms(fit))
    table <- do.call(rbind, lapply(setNames(nm = names), function(term) {
      grid <- emmeans(fit, strsplit(term, ":")[[1]], lmer.df = "asymptotic")
      weights <- Reduce(kronecker, lapply(rev(lengths(grid@levels)), contr.poly))
      contestMD(fit, crossprod(weights, grid@linfct))
    }))
  }
  data.frame(term = rownames(table), df = table$NumDF, statistic = table$`F value`,
             error_df = table$DenDF, p = table$`Pr(>F)`)
}

# A variance's p is half the tail of the likelihood ratio for dropping its term.
expect_components <- function(fit, data) {
  variance <- random_terms(fit)$variance
  p <- vapply(names(variance), function(term) {
    model <- update(formula(fit), paste(". ~ . - (1 |", term, ")"))
    without <- if (length(variance) > 1) fitted_by_reml(model, data) else lm(model, data)
    ratio <- 2 * c(logLik(fit) - logLik(without, REML = TRUE))
    pchisq(round(ratio, 9), 1, lower.tail = FALSE) / 2
  }, 0)
  expect("components", data.frame(
    term = c(names(variance), "Residual"), variance = c(variance, sigma(fit)^2), p = c(p, NA)
  ), "term", REML_RTOL)
}

expect_fit <- function(fit) {
  expect("fit", data.frame(log_likelihood = c(logLik(fit)), aic = AIC(fit)))
}

analysed <- function(id, name, formula, options, model, data = read_data(name),
                     df_methods = c("kenward-roger", "satterthwaite"), whole = TRUE) {
  fit <- fitted_by_reml(model, data)
  for (df_method in df_methods) {
    has_fixed <- length(labels(terms(fit))) > 0
    case(paste0(id, "-", df_method), SOURCE, "anova", name, formula,
         c(options, if (df_method == "satterthwaite") list(df_method = df_method)),
         if (has_fixed) expect_tests(reml_tests(fit, df_method), rtol = REML_RTOL),
         if (df_method == df_methods[1]) {
           c(expect_components(fit, data), if (whole) expect_fit(fit),
             if (!lme4::isSingular(fit)) expect_predictions(fit))
         })
  }
  list(fit = fit, data = data, name = name, formula = formula, options = options)
}

# The root of the mean square that a factor's error would have in a balanced design of this size.
error_sd <- function(fit, factor) {
  variances <- unlist(lme4::VarCorr(fit))
  around <- vapply(strsplit(names(variances), ":"), function(names) factor %in% names, TRUE)
  rows_each <- nobs(fit) / lme4::ngrps(fit)[names(variances)]
  sqrt(sigma(fit)^2 + sum((rows_each * variances)[around]))
}

pairs_in <- function(found, factor, df_method = "kenward-roger", test = "tukey", at = list(),
                     more = NULL) {
  data <- found$data
  for (name in names(at)) data <- data[data[[name]] == at[[name]], ]
  family <- family_of(emmeans(found$fit, factor, at = at, lmer.df = df_method), data)
  result <- compared(family, test)
  expected <- do.call(at_keys, c(list(expect_comparison(result, REML_RTOL)), at))
  if (length(at) == 0) {
    tests <- reml_tests(found$fit, df_method)
    error <- error_sd(found$fit, factor)
    expected <- c(expected, expect_tests(tests, factor, rtol = REML_RTOL), expect_summary(
      data$y, error, tests$error_df[tests$term == factor], rtol = REML_RTOL,
      of_plot = if (found$name == "sites") sigma(found$fit) else error
    ))
  }
  options <- c(found$options, factor = factor, test = test, df_method = df_method, within = names(at))
  case(paste(c(found$name, factor, names(at), test, df_method), collapse = "-"), SOURCE, "compare",
       found$name, found$formula, options, expected, more)
}

REML <- list(method = "reml")
SPLIT <- y ~ a * dose + (1 | block) + (1 | a:block)
found <- analysed("split-plot", "split-lost", "y ~ a * dose + Error(block / a)", REML, SPLIT)
pairs_in(found, "a")
pairs_in(found, "dose", "satterthwaite", "lsd")
pairs_in(found, "a", at = list(dose = "50"))
pairs_in(found, "dose", "satterthwaite", at = list(a = "a2"))
for (df_method in c("kenward-roger", "satterthwaite")) {
  family <- family_of(emmeans(found$fit, "dose", lmer.df = df_method), found$data)
  case(paste0("polynomial-", df_method), SOURCE, "contrasts", found$name, found$formula,
       c(REML, factor = "dose", df_method = df_method),
       expect("contrasts", contrasts_of(family, polynomials(c(0, 20, 50, 100))), "contrast", REML_RTOL))
}

# With an empty cell the likelihood depends on the coding, and only the interaction's test is unique.
local({
  data <- read_data("split-empty")
  fit <- fitted_by_reml(SPLIT, data)
  case("empty-cell", SOURCE, "anova", "split-empty", "y ~ a * dose + (1 | block / a)", NULL,
       expect_tests(reml_tests(fit, "kenward-roger"), "a:dose", rtol = REML_RTOL),
       expect_components(fit, data))
})

found <- analysed("incomplete-blocks", "incomplete", "y ~ a | block", c(REML, random = "block"),
                  y ~ a + (1 | block))
pairs_in(found, "a")
found <- analysed("sites", "sites", "y ~ a + (1 | site) + (1 | a:site) + (1 | site:rep)", NULL,
                  y ~ a + (1 | site) + (1 | a:site) + (1 | site:rep))
pairs_in(found, "a", "satterthwaite")
analysed("all-random", "sites", "y ~ (1 | a) + (1 | site) + (1 | a:site) + (1 | site:rep)", NULL,
         y ~ (1 | a) + (1 | site) + (1 | a:site) + (1 | site:rep), df_methods = "kenward-roger")
analysed("nested", "nested-uneven", "y ~ a + (1 | a:b)", NULL, y ~ a + (1 | a:b))
analysed("zero-variance", "boundary", "y ~ a + (1 | batch)", NULL, y ~ a + (1 | batch))
analysed("zero-variance-unequal", "factorial", "y ~ a * b + (1 | rep) + (1 | a:rep)", NULL,
         y ~ a * b + (1 | rep) + (1 | a:rep))

data <- read_data("covariates", c("y", "x"))
data$x <- data$x - mean(data$x)
found <- analysed("covariate", "covariates", "y ~ a + covariate(x) + (1 | block)", NULL,
                  y ~ a + x + (1 | block), data, "kenward-roger")
slope <- contest1D(found$fit, c(0, 0, 0, 1), ddf = "Kenward-Roger")
slope <- cbind(term = "x", t_tests(slope$Estimate, slope$`Std. Error`, slope$df))
pairs_in(found, "a", more = expect("slopes", slope, "term", REML_RTOL))
case("covariate-slope", SOURCE, "anova", found$name, found$formula, NULL,
     expect("slopes", slope, "term", REML_RTOL))

fit <- lm(y ~ block + a, read_data("incomplete"))
case("no-random-term", "Invented data. R lm", "anova", "incomplete", "y ~ a | block", REML,
     expect_tests(f_tests(fit)[1:2, c("term", "df", "statistic", "error_df", "p")]),
     expect("fit", data.frame(log_likelihood = c(logLik(fit, REML = TRUE)))))

separate <- function(id, name, formula, fixed, random = NULL) {
  data <- read_data(name)
  by_level <- nlme::varIdent(form = ~ 1 | a)
  peer <- if (is.null(random)) {
    nlme::gls(fixed, data, weights = by_level)
  } else {
    nlme::lme(fixed, data, reformulate(paste("1 |", random)), weights = by_level)
  }
  scale <- coef(peer$modelStruct$varStruct, unconstrained = FALSE, allCoef = TRUE)[levels(data$a)]
  start <- c((sigma(peer) * scale)^2, if (!is.null(random)) nlme::getVarCov(peer)[1])
  patterns <- lapply(levels(data$a), function(level) diag(as.numeric(data$a == level)))
  if (!is.null(random)) patterns <- c(patterns, list(outer(data[[random]], data[[random]], "==") + 0))
  plain <- lm(fixed, data)
  variance <- scored(plain, patterns, start)
  stopifnot(abs(variance / start - 1) < 1e-3)

  found <- kenward_roger(plain, data, patterns, variance)
  components <- data.frame(term = c(rep("Residual", nlevels(data$a)), random),
                           level = c(levels(data$a), if (!is.null(random)) NA), variance)
  source <- "Invented data. R nlme with varIdent, refined by Fisher scoring; tests by pbkrtest"
  case(id, source, "anova", name, formula, list(variances = "a"),
       expect_tests(found$tests, rtol = REML_RTOL),
       expect("components", components, c("term", "level"), REML_RTOL), expect_fit(peer),
       if (!is.null(random)) {
         effects <- nlme::ranef(peer)
         expect("predictions", data.frame(level = rownames(effects), effect = effects[, 1]),
                "level", 1e-3, 1e-4)
       })
  case(paste0(id, "-pairs"), source, "compare", name, formula, list(variances = "a", factor = "a"),
       expect_comparison(compared(found$family("a")), REML_RTOL),
       expect_tests(found$tests, "a", rtol = REML_RTOL))
}
separate("variances-one-way", "unequal", "y ~ a", y ~ a)
separate("variances-factorial", "factorial", "y ~ a * b", y ~ a * b)
separate("variances-random-blocks", "covariates", "y ~ a * b + (1 | block)", y ~ a * b, "block")
