# Tests and comparisons on ranks, and with non-detects.

RANKED <- "Invented data. R lm and car::Anova on midranks"

data <- read_data("factorial")
case("rank-factorial", RANKED, "anova", "factorial", "y ~ a * b", list(method = "rank"),
     expect_tests(f_tests(lm(rank(y) ~ a * b, data))))

blocks <- read_data("blocks", c("y", "x", "w"))
blocks$ranks <- ave(blocks$x, blocks$block, FUN = rank)
case("rank-blocks", RANKED, "anova", "blocks", "x ~ a | block", list(method = "rank"),
     expect_tests(f_tests(lm(ranks ~ block + a, blocks)), c("a", "Residual")))

# The aligned rank transform: a term's effect is the alternating sum of observed means.
aligned_ranks <- function(data, factors, term) {
  mean_by <- function(names) do.call(ave, c(list(data$y), unname(data[names])))
  aligned <- data$y - mean_by(factors) + (-1)^length(term) * mean(data$y)
  for (size in seq_along(term)) {
    for (part in combn(term, size, simplify = FALSE)) {
      aligned <- aligned + (-1)^(length(term) - size) * mean_by(part)
    }
  }
  rank(round(aligned, 9))
}
ART <- "Invented data. Aligned in R as Wobbrock and others (2011) define it; then"
for (name in c("factorial", "crossed")) {
  sample <- read_data(name)
  tests <- lapply(labels(terms(y ~ a * b * c)), function(term) {
    sample$ranks <- aligned_ranks(sample, c("a", "b", "c"), strsplit(term, ":")[[1]])
    expect_tests(f_tests(lm(ranks ~ a * b * c, sample)), term)
  })
  case(paste0("art-", name), paste(ART, "car::Anova"), "anova", name, "y ~ a * b * c",
       list(method = "art"), do.call(c, tests))
}
strip <- read_data("strip")
tests <- lapply(c("a", "b", "a:b"), function(term) {
  strip$ranks <- aligned_ranks(strip, c("a", "b"), strsplit(term, ":")[[1]])
  strata <- summary(aov(ranks ~ a * b + Error(block / a), strip))
  table <- strata[[if (term == "a") "Error: block:a" else "Error: Within"]][[1]]
  row <- table[trimws(rownames(table)) == term, ]
  expect_tests(with_sizes(data.frame(
    term, df = row$Df, ss = row$`Sum Sq`, statistic = row$`F value`,
    error_df = tail(table$Df, 1), p = row$`Pr(>F)`
  )))
})
case("art-split-plot", paste(ART, "aov"), "anova", "strip", "y ~ a * b + Error(block / a)",
     list(method = "art"), do.call(c, tests))

local({
  ranks <- rank(blocks$x - ave(blocks$x, blocks$block, FUN = median))
  ss <- anova(lm(ranks ~ blocks$a))$`Sum Sq`
  statistic <- (ss[1] / 4) / (ss[2] / 24)
  case("aligned-ranks", "Invented data. R lm on the aligned ranks, with (b - 1)(k - 1) error df",
       "aligned_ranks", "blocks", "x ~ a | block", NULL, expect_tests(with_sizes(data.frame(
         term = "a", df = 4, ss = ss[1], statistic, error_df = 24,
         p = pf(statistic, 4, 24, lower.tail = FALSE)
       ))))
})

# Hodges and Lehmann's shift, with the limits of the untied Wilcoxon statistic.
shift <- function(first, second, paired, alpha) {
  if (paired) {
    sums <- outer(first - second, first - second, "+")
    values <- sort(sums[upper.tri(sums, diag = TRUE)] / 2)
    depth <- qsignrank(alpha / 2, length(first))
  } else {
    values <- sort(outer(first, second, "-"))
    depth <- qwilcox(alpha / 2, length(first), length(second))
  }
  c(median(values), if (depth > 0) c(values[depth], rev(values)[depth]) else c(NA, NA))
}

with_shifts <- function(result, y, a, paired, alpha = 0.05) {
  samples <- split(y, a)
  result$groups$median <- vapply(samples, median, 0)[result$groups$level]
  result$pairs[c("shift", "shift_lower", "shift_upper")] <- t(mapply(
    shift, samples[result$pairs$level], samples[result$pairs$versus], paired, alpha
  ))
  result
}

expect_chi_square <- function(test) {
  expect_tests(data.frame(term = "a", statistic = test$statistic, df = test$parameter,
                          p = test$p.value))
}

# Dunn and Nemenyi use the ranks' variance within blocks; the others use their residual variance.
rank_comparison <- function(name, response, options) {
  data <- read_data(name, response)
  y <- data[[response]]
  paired <- "block" %in% names(data)
  block <- if (paired) data$block else rep(1, nrow(data))
  data$ranks <- ave(y, block, FUN = rank)
  fit <- lm(if (paired) ranks ~ block + a else ranks ~ a, data)
  settings <- modifyList(list(adjust = "holm", alpha = 0.05, side = "both"), options)
  if (settings$test %in% c("dunn", "nemenyi")) {
    variance <- sum((data$ranks - mean(data$ranks))^2) / (nrow(data) - length(unique(block)))
    df <- Inf
    overall <- if (paired) friedman.test(y, data$a, block) else kruskal.test(y, data$a)
    overall <- expect_chi_square(overall)
  } else {
    variance <- sigma(fit)^2
    df <- df.residual(fit)
    overall <- expect_tests(f_tests(fit), "a")
  }
  n <- c(table(data$a))
  family <- independent(names(n), n, tapply(data$ranks, data$a, mean), variance / n, df)
  test <- switch(settings$test, nemenyi = "tukey", dunn = , conover = settings$adjust, settings$test)
  result <- compared(family, test, settings$alpha, settings$control, settings$side)
  result <- with_shifts(result, y, data$a, paired, settings$alpha)
  case(paste(c(name, unlist(options)), collapse = "-"),
       "Invented data. From the definition, on R's midranks and distributions", "compare", name,
       paste(response, if (paired) "~ a | block" else "~ a"), options, expect_comparison(result),
       overall, expect_summary(data$ranks, sqrt(variance), df, cv = FALSE))
}

for (adjust in c("holm", "none", "bonferroni", "sidak", "fdr")) {
  rank_comparison("unequal", "y", list(test = "dunn", adjust = adjust))
}
for (options in list(list(test = "conover"), list(test = "conover", adjust = "none"),
                     list(test = "nemenyi"), list(test = "dunn", control = "a1", side = "high"),
                     list(test = "tukey", method = "rank", alpha = 0.1))) {
  rank_comparison("unequal", "y", options)
  rank_comparison("blocks", "x", options)
}

data <- read_data("unequal")
samples <- split(data$y, data$a)
n <- lengths(samples)
ranks <- rank(data$y)
joint <- independent(names(n), n, tapply(ranks, data$a, mean), var(ranks) / n, Inf)
fresh_h <- function(levels) unname(kruskal.test(samples[levels])$statistic)
overall <- c(expect_chi_square(kruskal.test(samples)),
             expect_summary(ranks, sd(ranks), NA, cv = FALSE))

pairs <- pairs_of(joint)[c("level", "versus")]
pairs$statistic <- sqrt(2 * apply(pairs, 1, fresh_h))
pairs$p <- range_tail(pairs$statistic, 5, Inf)
pairs[c("difference", "se")] <- t(mapply(function(first, second) {
  fresh <- rank(c(first, second))
  at <- seq_along(first)
  c(mean(fresh[at]) - mean(fresh[-at]), sd(fresh) * sqrt(1 / length(first) + 1 / length(second)))
}, samples[pairs$level], samples[pairs$versus]))
half <- range_quantile(0.05, 5, Inf) / sqrt(2) * pairs$se
pairs <- transform(pairs, lower = difference - half, upper = difference + half)
result <- with_shifts(list(groups = groups_of(joint), pairs = pairs), data$y, data$a, FALSE)
case("steel-dwass", "Invented data. R kruskal.test on each pair alone, and ptukey", "compare",
     "unequal", "y ~ a", list(test = "steel-dwass"), expect_comparison(result), overall)

pairs <- pairs_of(joint)
sorted <- joint$level[order(-groups_of(joint)$mean)]
first <- match(pairs$level, sorted)
last <- match(pairs$versus, sorted)
pairs$df <- last - first
pairs$statistic <- mapply(function(from, to) fresh_h(sorted[from:to]), first, last)
power <- vapply(1:5, function(span) exponent("mskw", span, 5), 0)
pairs$p <- closure(1 - pchisq(pairs$statistic, pairs$df)^(1 / power[pairs$df + 1]), first, last)
critical <- data.frame(span = 2:5, alpha = 1 - 0.95^power[-1], quantile = qchisq(0.95^power[-1], 1:4))
result <- list(groups = groups_of(joint), pairs = pairs, critical = critical)
case("mskw", "Invented data. R kruskal.test on each stretch, at Ryan's levels", "compare",
     "unequal", "y ~ a", list(test = "mskw"),
     expect_comparison(with_shifts(result, data$y, data$a, FALSE)), overall)

rank_groups <- function(y, a, ranks) {
  expect("groups", data.frame(
    level = levels(a), n = c(table(a)), median = tapply(y, a, median),
    mean_rank = tapply(ranks, a, mean)
  ), "level")
}

order <- c("a1", "a2", "a4", "a3", "a5")
kendall <- cor.test(match(data$a, order), data$y, method = "kendall", exact = FALSE,
                    alternative = "greater")
later <- outer(match(data$a, order), match(data$a, order), ">")
statistic <- sum(later * (sign(outer(data$y, data$y, "-")) + 1) / 2)
case("jonckheere-given-order", "Invented data. Pairs counted in R; z and p by Kendall's cor.test",
     "trend", "unequal", "y ~ a", list(levels = order, side = "high", p_method = "normal"),
     expect_tests(data.frame(term = "a", statistic, z = kendall$statistic, p = kendall$p.value)),
     rank_groups(data$y, data$a, ranks))

data <- read_data("split-split")
unit <- interaction(data$block, data$a, data$b)
friedman <- expect_chi_square(friedman.test(data$y, data$c, unit))
friedman[[1]]$row$term <- "c"
case("friedman-three-blocking-factors", "Invented data. R friedman.test on the combinations",
     "friedman", "split-split", "y ~ c | block + a + b", list(p_method = "chi2"), friedman,
     rank_groups(data$y, data$c, ave(data$y, unit, FUN = rank)))

# Peto's test is survdiff on values turned upside down.
data <- read_data("non-detects")
peto <- function(response, levels = c("a1", "a2", "a3")) {
  rows <- droplevels(data[data$a %in% levels, ])
  text <- as.character(rows[[response]])
  flipped <- Surv(1000 - as.numeric(sub("<", "", text)), !startsWith(text, "<"))
  found <- survdiff(flipped ~ rows$a, rho = 1)
  df <- length(levels) - 1
  data.frame(term = "a", statistic = found$chisq, df, p = pchisq(found$chisq, df, lower.tail = FALSE),
             z = sign((found$obs - found$exp)[1]) * sqrt(found$chisq))
}
tests <- cbind(response = c("y", "x"), rbind(peto("y"), peto("x"))[1:4])
tests$p_fdr <- p.adjust(tests$p, "BH")
below <- tapply(startsWith(as.character(data$y), "<"), data$a, sum)
counts <- data.frame(level = names(below), n = 14, n_below = below, n_above = 0)
case("peto-two-responses", "Invented data. R survdiff with rho = 1 on flipped data", "peto",
     "non-detects", "y + x ~ a", NULL, expect("tests", tests, c("response", "term")),
     at_keys(expect("groups", counts, "level"), response = "y"))

pairs <- data.frame(level = c("a3", "a3", "a2"), versus = c("a2", "a1", "a1"))
found <- do.call(rbind, apply(pairs, 1, function(two) peto("y", two)))
pairs <- cbind(pairs, statistic = found$statistic, z = -found$z, p = p.adjust(found$p, "holm"))
case("peto-pairs", "Invented data. R survdiff with rho = 1 on each flipped pair", "compare",
     "non-detects", "y ~ a", list(test = "peto"), expect("pairs", pairs, c("level", "versus")),
     expect_tests(peto("y")[1:4]))
case("describe-non-detects", "Invented data. Counted in R", "describe", "non-detects", "y ~ a",
     NULL, expect("groups", setNames(counts, c("a", "n", "n_below", "n_above")), "a"))

# Brunner, Dette and Munk (1997), with the matrices written out.
data <- read_data("factorial")
cells <- split(data$y, data$a:data$b)
score <- function(y) mean(vapply(cells, function(cell) mean((sign(y - cell) + 1) / 2), 0))
scores <- lapply(cells, vapply, score, 0)
n <- lengths(cells)
q <- vapply(scores, mean, 0)
v <- diag(vapply(scores, var, 0) / n)
trace <- function(matrix) sum(diag(matrix))
averaging <- function(k) matrix(1 / k, k, k)
centring <- function(k) diag(k) - averaging(k)
hypotheses <- list(a = centring(3) %x% averaging(2), b = averaging(3) %x% centring(2),
                   `a:b` = centring(3) %x% centring(2))
tests <- data.frame(
  term = names(hypotheses), error_df = trace(v)^2 / trace(v^2 / (n - 1)),
  statistic = vapply(hypotheses, function(h) sum(q * h %*% q) / trace(h %*% v), 0),
  df = vapply(hypotheses, function(h) trace(h %*% v)^2 / trace(h %*% v %*% h %*% v), 0)
)
tests$p <- pf(tests$statistic, tests$df, tests$error_df, lower.tail = FALSE)
effects <- data.frame(a = sub(":.*", "", names(n)), b = sub(".*:", "", names(n)), n, relative_effect = q)
case("bdm", "Invented data. From the definition, in R", "anova", "factorial", "y ~ a * b",
     list(method = "bdm"), expect_tests(tests), expect("effects", effects, c("a", "b")))
