# Least squares with fixed terms: types of sums of squares, covariates, Welch and summaries.

CAR <- "Invented data. R lm and car::Anova with sum contrasts; type 1 by anova"

tested <- function(id, name, formula, model, data = read_data(name), types = 3) {
  for (type in types) {
    options <- if (type != 3) list(ss_type = type)
    tests <- f_tests(lm(model, data), type)
    case(paste0(id, "-type", type), CAR, "anova", name, formula, options, expect_tests(tests))
  }
}

tested("one-way", "unequal", "y ~ a", y ~ a)
tested("blocks", "blocks", "y ~ a | block", y ~ block + a)
tested("lost-plots", "blocks-lost", "y ~ a | block", y ~ block + a, types = c(1, 3))
tested("latin", "latin", "y ~ a + row + col", y ~ a + row + col)
tested("incomplete", "incomplete", "y ~ a + block", y ~ a + block, types = c(1, 3))
tested("factorial", "factorial", "y ~ a * b * c", y ~ a * b * c, types = 1:3)
tested("reduced", "factorial", "log(y) ~ a * b * c - a:b:c | rep", log(y) ~ rep + (a + b + c)^2)
tested("brackets", "factorial", "sqrt(y) ~ (a + b) * c", sqrt(y) ~ (a + b) * c)
tested("empty-cells", "empty-cells", "y ~ a * b", y ~ a * b, types = 1:2)
tested("empty-additive", "empty-cells", "y ~ a + b", y ~ a + b)
tested("nested", "nested-lost", "y ~ a / b", y ~ a / b, types = c(1, 3))

# Where sum contrasts fail, survival::yates gives the type 3 sums of squares of SAS.
by_yates <- function(id, name, formula, model, terms) {
  data <- read_data(name)
  fit <- lm(model, data, contrasts = list(a = "contr.treatment", b = "contr.treatment"))
  found <- vapply(terms, function(term) {
    yates(fit, term, method = "sgtt")$test[1, c("df", "ss")]
  }, numeric(2))
  statistic <- found[2, ] / found[1, ] / sigma(fit)^2
  tests <- with_sizes(n = nobs(fit), data.frame(
    term = terms, df = found[1, ], ss = found[2, ], statistic, error_df = df.residual(fit),
    p = pf(statistic, found[1, ], df.residual(fit), lower.tail = FALSE)
  ))
  case(id, "Invented data. R survival::yates; the last term by anova", "anova", name, formula,
       NULL, expect_tests(tests), expect_tests(tail(f_tests(fit, 1), 2)))
}
by_yates("empty-cells-type3", "empty-cells", "y ~ a * b", y ~ a * b, c("a", "b"))

local({
  data <- read_data("nested-uneven")
  fit <- lm(y ~ a / b, data)
  cells <- aggregate(y ~ a + b, data, function(y) c(mean = mean(y), n = length(y)))
  means <- tapply(cells$y[, "mean"], cells$a, mean)
  weight <- 1 / tapply(1 / cells$y[, "n"], cells$a, function(v) sum(v) / length(v)^2)
  ss <- sum(weight * (means - weighted.mean(means, weight))^2)
  case("uneven-nesting", "Invented data. Yates's weighted squares of means, in R", "anova",
       "nested-uneven", "y ~ a / b", NULL,
       expect_tests(data.frame(term = "a", df = 3, ss, statistic = ss / 3 / sigma(fit)^2)),
       expect_tests(tail(f_tests(fit, 1), 2)))
})

local({
  data <- read_data("factorial")
  subsets <- lapply(levels(data$c), function(level) {
    at_keys(expect_tests(f_tests(lm(y ~ a * b, data[data$c == level, ]))), c = level)
  })
  case("by", CAR, "anova", "factorial", "y ~ a * b", list(by = "c"), do.call(c, subsets))
})

local({
  data <- read_data("blocks", c("y", "x", "w"))
  tests <- do.call(rbind, lapply(c("y", "x", "w"), function(response) {
    cbind(response, f_tests(lm(data[[response]] ~ block + a, data))[1:2, ])
  }))
  tests$p_fdr <- ave(tests$p, tests$term, FUN = function(p) p.adjust(p, "BH"))
  case("responses", paste0(CAR, "; p.adjust across the responses"), "anova", "blocks",
       "y + x + w ~ a | block", NULL, expect("tests", tests, c("response", "term")))
})

for (name in c("one-way", "unequal")) {
  welch <- oneway.test(y ~ a, read_data(name))
  case(paste0("welch-", name), "Invented data. R oneway.test", "anova", name, "y ~ a",
       list(method = "welch"), expect_tests(data.frame(
         term = "a", df = welch$parameter[1], statistic = welch$statistic,
         error_df = welch$parameter[2], p = welch$p.value
       )))
}

# Covariates are centred, so that type 3 tests a factor at their means.
data <- read_data("covariates", c("y", "x", "w"))
data <- transform(data, x = x - mean(x), w = log(w) - mean(log(w)))
named <- function(frame) transform(frame, term = sub("^w$", "log(w)", term))
expect_slopes <- function(fit, terms) {
  slopes <- t_tests(coef(fit)[terms], sqrt(diag(vcov(fit)))[terms], df.residual(fit))
  expect("slopes", named(cbind(term = terms, slopes)), "term")
}

for (type in 1:3) {
  fit <- lm(y ~ block + x + w + a * b, data)
  case(paste0("covariates-type", type), CAR, "anova", "covariates",
       "y ~ a * b + covariate(x) + covariate(log(w)) | block", list(ss_type = type),
       expect_tests(named(f_tests(fit, type))), expect_slopes(fit, c("x", "w")))
}

fit <- lm(y ~ a * x, data)
trends <- summary(emtrends(fit, "a", var = "x"))
slopes <- cbind(term = "a:x", level = trends$a, t_tests(trends$x.trend, trends$SE, trends$df))
for (type in 2:3) {
  case(paste0("separate-slopes-type", type), paste0(CAR, "; emtrends"), "anova", "covariates",
       "y ~ a * covariate(x)", list(ss_type = type), expect_tests(f_tests(fit, type)),
       expect("slopes", slopes, c("term", "level")), expect_slopes(fit, "x"))
}
case("separate-slopes-pairs", "Invented data. R emmeans at the covariate's mean", "compare",
     "covariates", "y ~ a * covariate(x)", NULL,
     expect_comparison(compared(family_of(emmeans(fit, "a"), data))),
     expect("slopes", slopes, c("term", "level")))

fit <- lm(log(y) ~ block + w + a, data)
result <- transformed_back(compared(family_of(emmeans(lm(fit$model[[1]] ~ block + w + a, data), "a"),
                                              data)), exp, exp)
case("adjusted-geometric-means", "Invented data. R emmeans at the mean of the logs", "compare",
     "covariates", "log(y) ~ a + covariate(log(w)) | block", NULL,
     expect_comparison(result), expect_slopes(fit, "w"))

fit <- lm(y ~ block + x + a * b, data)
family <- family_of(emmeans(fit, "a"), data)
formula <- "y ~ a * b + covariate(x) | block"
case("adjusted-means", "Invented data. R emmeans and car::Anova", "compare", "covariates", formula,
     list(factor = "a"), expect_comparison(compared(family)), expect_slopes(fit, "x"),
     expect_tests(f_tests(fit), "a"), expect_summary(data$y, sigma(fit), df.residual(fit)))
case("adjusted-contrast", "Invented data. R emmeans", "contrasts", "covariates", formula,
     list(factor = "a", weights = list(first = list(a1 = 1, a2 = -0.5, a3 = -0.5))),
     expect("contrasts", contrasts_of(family, list(first = c(1, -0.5, -0.5))), "contrast"))

fit <- lm(y ~ x + a, transform(data, y = rank(y), x = rank(x)))
case("ranked-covariate", paste0(CAR, ", on midranks of response and covariate"), "anova",
     "covariates", "y ~ a + covariate(x)", list(method = "rank"),
     expect_tests(f_tests(fit)), expect_slopes(fit, "x"))

# Summaries must give the tables of the raw data. They keep 15 digits.
data <- read_data("factorial")
cells <- aggregate(y ~ a + b, data, function(y) c(mean = mean(y), sd = sd(y), n = length(y)))
cells <- cbind(cells[c("a", "b")], cells$y)
write.csv(cells, "tests/cases/data/summaries.csv", row.names = FALSE, quote = FALSE)
fit <- lm(y ~ a * b, data)
RAW <- "Summaries of invented data. R lm, car::Anova and emmeans on the raw data"
case("summaries", RAW, "anova", "summaries", "mean_sd(mean, sd, n) ~ a * b", NULL,
     expect_tests(f_tests(fit)))
case("summaries-pairs", RAW, "compare", "summaries", "mean_sd(mean, sd, n) ~ a * b",
     list(factor = "a"), expect_comparison(compared(family_of(emmeans(fit, "a"), data))),
     expect_tests(f_tests(fit), "a"), expect_summary(data$y, sigma(fit), df.residual(fit)))
