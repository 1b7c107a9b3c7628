# Random terms by mean squares: Hartley's synthesis, with dense matrices. And repeated measures.

indicators <- function(data, term) {
  cell <- interaction(data[strsplit(term, ":")[[1]]], drop = TRUE)
  outer(cell, levels(cell), "==") + 0
}

projection <- function(columns) {
  decomposition <- qr(columns)
  tcrossprod(qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE])
}

# `model` has every term, and no empty cell. In the restricted model `fixed` names the fixed factors.
synthesis <- function(model, data, random, fixed = NULL) {
  x <- model.matrix(model, data)
  names <- labels(terms(model))
  full <- projection(x)
  parts <- lapply(seq_along(names), function(at) full - projection(x[, attr(x, "assign") != at]))
  parts <- setNames(c(parts, list(diag(nrow(x)) - full)), c(names, "Residual"))
  df <- round(vapply(parts, function(part) sum(diag(part)), 0))
  ms <- vapply(parts, function(part) sum(data$y * part %*% data$y), 0) / df

  z <- c(sapply(random, indicators, data = data, simplify = FALSE), list(Residual = diag(nrow(x))))
  expected <- sapply(z, function(z) vapply(parts, function(part) sum((part %*% z)^2), 0) / df)
  for (term in names) for (other in random) {
    outside <- setdiff(strsplit(other, ":")[[1]], strsplit(term, ":")[[1]])
    if (any(outside %in% fixed)) expected[term, other] <- 0
  }
  errors <- names(z)

  # The estimate of a sum of variances, with Satterthwaite's df.
  combination <- function(multiples) {
    shares <- solve(t(expected[errors, ]), multiples) * ms[errors]
    c(sum(shares), sum(shares)^2 / sum(shares^2 / df[errors]))
  }
  error <- sapply(names, function(term) combination(expected[term, ] * (errors != term)))
  statistic <- ms[names] / error[1, ]
  tests <- with_sizes(data.frame(
    term = names(df), df, ss = ms * df, statistic = c(statistic, NA), error_df = c(error[2, ], NA),
    p = c(pf(statistic, df[names], error[2, ], lower.tail = FALSE), NA)
  ))
  components <- data.frame(term = errors, variance = solve(expected[errors, ], ms[errors]))

  # The marginal means of `factor` among `rows`, as averages of cell means.
  family <- function(factor, rows = TRUE) {
    cells <- indicators(data, paste(all.vars(model)[-1], collapse = ":")) * rows
    level <- interaction(data[strsplit(factor, ":")[[1]]], sep = ":")
    in_level <- outer(level, levels(level), "==") * rows
    shares <- in_level / pmax(c(cells %*% colSums(cells)), 1)
    shares <- sweep(shares, 2, colSums(shares), "/")
    estimate <- function(weights) {
      l <- shares %*% weights
      found <- combination(vapply(z, function(z) sum(crossprod(z, l)^2), 0))
      c(sum(l * data$y), sqrt(found[1]), found[2])
    }
    list(level = levels(level), n = colSums(in_level), estimate = estimate)
  }
  list(tests = tests, components = components, family = family, error = error)
}

SOURCE <- "Invented data. Hartley's synthesis and Satterthwaite's df, with dense matrices in R"

mixed <- function(id, name, formula, options, model, random, fixed = NULL) {
  found <- synthesis(model, read_data(name), random, fixed)
  case(id, SOURCE, "anova", name, formula, options, expect_tests(found$tests),
       expect("components", found$components, "term"))
  c(found, name = name, formula = formula, list(options = options))
}

# Every F that aov can test must agree with it.
confirm <- function(found, model) {
  strata <- lapply(summary(aov(model, read_data(found$name))), `[[`, 1)
  f <- na.omit(unlist(lapply(unname(strata), \(s) setNames(s$`F value`, trimws(rownames(s))))))
  stopifnot(length(f) > 0, all.equal(found$tests[names(f), "statistic"], as.vector(f)))
}

pairs_in <- function(found, factor, within = NULL, test = "tukey") {
  data <- read_data(found$name)
  if (is.null(within)) {
    result <- compared(found$family(factor), test)
    if (grepl(":", factor)) result$pairs <- head(result$pairs, 8)
    expected <- c(expect_comparison(result), expect_tests(found$tests, factor))
    error <- found$error[, factor]
    if (!grepl(":", factor)) expected <- c(expected, expect_summary(data$y, sqrt(error[1]), error[2]))
  } else {
    expected <- do.call(c, lapply(head(levels(data[[within]]), 2), function(level) {
      result <- expect_comparison(compared(found$family(factor, data[[within]] == level), test))
      do.call(at_keys, c(list(result), setNames(level, within)))
    }))
  }
  case(paste(c(found$name, test, factor, within), collapse = "-"), SOURCE, "compare", found$name,
       found$formula, c(found$options, test = test, factor = factor, within = within), expected)
}

mixed("one-way-unequal", "unequal", "y ~ a", list(random = "a"), y ~ a, "a")
mixed("random-blocks", "blocks", "y ~ a | block", list(random = "block"), y ~ block + a, "block")
mixed("nested", "nested", "y ~ a / b", list(random = c("a", "b")), y ~ a / b, c("a", "a:b"))
mixed("nested-unequal", "nested-lost", "y ~ a / b", list(random = "b"), y ~ a / b, "a:b")
mixed("both-random", "crossed", "y ~ a * b", list(random = c("a", "b")), y ~ a * b,
      c("a", "b", "a:b"))
found <- mixed("unrestricted", "crossed", "y ~ a * b", list(random = "b"), y ~ a * b, c("b", "a:b"))
pairs_in(found, "a")
mixed("restricted", "crossed", "y ~ a * b", list(random = "b", restricted = TRUE), y ~ a * b,
      c("b", "a:b"), "a")
mixed("three-random", "crossed", "y ~ a * b * c - a:b:c", list(random = c("a", "b", "c")),
      y ~ (a + b + c)^2, c("a", "b", "c", "a:b", "a:c", "b:c"))
mixed("two-random-restricted", "crossed", "y ~ a * b * c - a:b:c",
      list(random = c("b", "c"), restricted = TRUE), y ~ (a + b + c)^2,
      c("b", "c", "a:b", "a:c", "b:c"), "a")
found <- mixed("unbalanced-mixed", "crossed-lost", "y ~ a * b", list(random = "b"), y ~ a * b,
               c("b", "a:b"))
pairs_in(found, "a")

found <- mixed("split-split", "split-split", "y ~ a * b * c + Error(block / a / b)", NULL,
               y ~ a * b * c + block + a:block + a:b:block, c("block", "a:block", "a:b:block"))
confirm(found, y ~ a * b * c + Error(block / a / b))
pairs_in(found, "a", test = "duncan")
pairs_in(found, "b", test = "lsd")
pairs_in(found, "c")
pairs_in(found, "a", "c", "lsd")
pairs_in(found, "c", "a")
pairs_in(found, "a:b")
weights <- list(first = c(1, -0.5, -0.5))
case("whole-plot-contrast", SOURCE, "contrasts", found$name, found$formula,
     list(factor = "a", weights = list(first = list(a1 = 1, a2 = -0.5, a3 = -0.5))),
     expect("contrasts", contrasts_of(found$family("a"), weights), "contrast"))

found <- mixed("strip", "strip", "y ~ a * b + Error(block / (a + b))", NULL,
               y ~ a * b + block + a:block + b:block, c("block", "a:block", "b:block"))
confirm(found, y ~ a * b + Error(block / (a + b)))
pairs_in(found, "a", "b")

# car's univariate tests, with Mauchly's test and both corrections.
repeated <- function(id, name, formula, between, factors) {
  data <- read_data(name)
  data <- data[do.call(order, data[c("unit", factors)]), ]
  wide <- matrix(data$y, nlevels(data$unit), byrow = TRUE)
  units <- data[!duplicated(data$unit), ]
  fit <- lm(if (between) wide ~ a else wide ~ 1, units)
  found <- suppressWarnings(summary(multivariate = FALSE, car::Anova(
    fit, idata = data[seq_len(ncol(wide)), factors, drop = FALSE], type = 3,
    idesign = reformulate(paste(factors, collapse = "*"))
  )))
  table <- unclass(found$univariate.tests)[-1, , drop = FALSE]
  tests <- with_sizes(data.frame(
    term = rownames(table), df = table[, "num Df"], ss = table[, "Sum Sq"],
    statistic = table[, "F value"], error_df = table[, "den Df"], p = table[, "Pr(>F)"]
  ))
  corrected <- found$pval.adjustments
  mauchly <- unclass(found$sphericity.tests)
  term <- rownames(corrected)
  case(id, "Invented data. R car::Anova on the multivariate model, type 3", "anova", name, formula,
       list(repeated = I(factors)), expect_tests(tests),
       expect("sphericity", data.frame(
         term, mauchly = mauchly[, 1], epsilon_gg = corrected[, 1], p_gg = corrected[, 2],
         epsilon_hf = corrected[, 3], p_hf = corrected[, 4]
       ), "term"),
       # R's second-order term counts the repeated cells, where Box's counts the contrasts.
       expect("sphericity", data.frame(term, mauchly_p = mauchly[, 2]), "term", rtol = 0.02))
}
repeated("repeated-one-group", "growth", "y ~ time + Error(unit / time)", FALSE, "time")
repeated("repeated-groups", "growth", "y ~ a * time + Error(unit)", TRUE, "time")
repeated("repeated-two-factors", "repeated", "y ~ a * phase * time + Error(unit / (phase * time))",
         TRUE, c("phase", "time"))

local({
  data <- read_data("growth")
  ms <- anova(lm(y ~ unit + time, data))$`Mean Sq`
  components <- data.frame(term = c("unit", "Residual"), variance = c((ms[1] - ms[3]) / 4, ms[3]))
  case("repeated-components", "Invented data. From the mean squares of R lm", "anova", "growth",
       "y ~ time + Error(unit)", list(repeated = I("time")), expect("components", components, "term"))
})
