# Invents the data sets in tests/cases/data, each from its own seed.

invent <- function(name, seed, data) {
  set.seed(seed)  # `data` is evaluated lazily, and so after this
  file <- file.path("tests", "cases", "data", paste0(name, ".csv"))
  write.csv(data, file, row.names = FALSE, quote = FALSE, na = "")
}

# Every combination of levels such as a1 and b2. A factor named `copy` only repeats the rows.
crossing <- function(...) {
  sizes <- list(...)
  data <- expand.grid(rev(Map(function(name, n) paste0(name, 1:n), names(sizes), sizes)))
  data[setdiff(names(sizes), "copy")]
}

# A normal effect for each combination of the factors.
effect <- function(sd, ...) {
  cell <- interaction(..., drop = TRUE)
  rnorm(nlevels(cell), sd = sd)[cell]
}

noise <- function(like, sd = 1) rnorm(length(like), sd = sd)
lose <- function(data, count) data[-sample(nrow(data), count), ]

invent("one-way", 1, within(crossing(a = 6, copy = 5), {
  y <- round(c(20, 22.5, 23.4, 25.5, 26.4, 30)[a] + noise(a, c(1.5, 2, 3, 1.5, 2.5, 2)[a]), 1)
}))

invent("unequal", 2, within(data.frame(a = factor(rep(paste0("a", 1:5), c(9, 5, 7, 4, 8)))), {
  y <- round(c(12, 15, 19, 17, 23)[a] + noise(a, c(2, 4, 3, 2, 5)[a]))
}))

invent("blocks", 3, within(crossing(block = 7, a = 5), {
  w <- round(5 + effect(0.2, a) + noise(a), 2)
  x <- round(80 + effect(3, block) + effect(2.5, a) + noise(a, 3))
  y <- round(30 + effect(2, block) + c(0, 1, 2, 2.6, 5)[a] + noise(a, 1.6), 1)
}))

invent("blocks-lost", 4, lose(read_data("blocks")[c("block", "a", "y")], 5))

invent("latin", 5, within(crossing(row = 5, col = 5), {
  a <- factor(paste0("a", (as.integer(row) + 2 * as.integer(col)) %% 5 + 1))
  y <- round(10 + effect(1, row) + effect(1, col) + c(0, 1, 1.5, 3, 4)[a] + noise(a), 1)
}))

# Balanced incomplete blocks: every pair of five treatments meets in three blocks of three.
invent("incomplete", 6, within(data.frame(block = paste0("block", rep(0:9, each = 3))), {
  a <- paste0("a", combn(5, 3))
  y <- round(25 + effect(2, block) + effect(2.5, a) + noise(a, 1.3), 1)
}))

invent("factorial", 7, lose(count = 9, within(crossing(a = 3, b = 2, c = 2, rep = 4), {
  y <- 3 + c(0, 0.2, 0.45)[a] + c(0, 0.3)[b] + effect(0.12, a, c) + effect(0.1, rep)
  y <- round(exp(y + noise(a, 0.25)), 1)
})))

invent("empty-cells", 8, local({
  data <- within(crossing(a = 4, b = 3, copy = 4), {
    y <- round(50 + effect(4, a) + effect(3, b) + effect(2, a, b) + noise(a, 3), 1)
  })
  lose(subset(data, !paste(a, b) %in% c("a1 b2", "a4 b3")), 8)
}))

invent("crossed", 9, within(crossing(a = 4, b = 3, c = 3, copy = 2), {
  y <- 40 + effect(3, a) + effect(3, b) + effect(2, c) + effect(1.5, a, b) + effect(1.5, a, c)
  y <- round(y + effect(1, b, c) + noise(a, 1.5), 1)
}))

invent("crossed-lost", 10, lose(read_data("crossed")[c("a", "b", "y")], 17))

invent("nested", 11, within(crossing(a = 4, b = 3, copy = 4), {
  y <- round(60 + effect(4, a) + effect(2.5, a, b) + noise(a, 2), 1)
}))

invent("nested-lost", 12, lose(read_data("nested"), 9))
invent("nested-uneven", 13, subset(read_data("nested-lost"), paste(a, b) != "a2 b3"))

invent("split-split", 14, within(crossing(block = 3, a = 3, b = 2, c = 3), {
  y <- 20 + effect(2, block) + effect(2, a) + effect(1.5, a, block) + effect(1, a, b, block)
  y <- round(y + effect(1.5, b) + effect(1, c) + effect(0.6, a, c) + noise(a), 1)
}))

invent("strip", 15, within(crossing(block = 4, a = 4, b = 3), {
  y <- 20 + effect(2, block) + effect(2, a) + effect(1.2, a, block) + effect(1.2, b, block)
  y <- round(y + effect(2, b) + effect(0.8, a, b) + noise(a), 1)
}))

invent("split-lost", 16, local({
  data <- within(crossing(block = 5, a = 3, dose = 4), {
    y <- 70 + effect(7, block) + effect(6, a) + effect(4, a, block) + c(0, 6, 10, 12)[dose]
    y <- round(y + effect(1.5, a, dose) + noise(a, 4), 1)
    dose <- c(0, 20, 50, 100)[dose]
  })
  lose(subset(data, paste(a, block) != "a2 block3"), 5)
}))

invent("split-empty", 17, subset(read_data("split-lost"), paste(a, dose) != "a1 50"))

# Groups of 5, 4 and 6 units, whose values wander, so that sphericity fails.
invent("repeated", 18, within(crossing(unit = 15, phase = 3, time = 4), {
  a <- paste0("a", rep(1:3, c(5, 4, 6)))[unit]
  y <- 30 + effect(2, unit) + effect(2, a) + effect(0.7, time) + effect(0.8, a, time)
  y <- round(y + effect(0.8, phase) + ave(noise(a, 1.2), unit, FUN = cumsum), 1)
}))

invent("growth", 19, subset(read_data("repeated"), phase == "phase1", -phase))

invent("covariates", 20, lose(count = 3, within(crossing(block = 6, a = 3, b = 2), {
  w <- round(exp(2 + noise(a, 0.4)), 1)
  x <- round(40 + effect(2, a) + noise(a, 5))
  y <- 20 + effect(2.5, block) + c(0, 2, 4)[a] + c(0, 1.5)[b] + c(0.3, 0.4, 0.6)[a] * (x - 40)
  y <- round(y + 3 * log(w) + noise(a, 1.5), 1)
})))

invent("sites", 21, lose(count = 8, within(crossing(site = 5, rep = 2, a = 6), {
  y <- 5 + effect(1, site) + effect(0.4, site, rep) + effect(0.7, a) + effect(0.4, a, site)
  y <- round(y + noise(a, 0.35), 2)
})))

# The batches' means are drawn together, so that their variance is estimated as zero.
invent("boundary", 22, within(crossing(batch = 6, a = 3, copy = 2), {
  y <- noise(a, 2)
  y <- round(10 + effect(1.5, a) + y - 0.7 * ave(y, batch), 1)
}))

invent("counts", 23, lose(count = 4, within(crossing(block = 6, a = 4, b = 2), {
  x <- round(exp(3 + noise(a, 0.4)))
  area <- round(runif(length(a), 1, 3), 1)
  y <- 2 + effect(0.4, block) + c(0, 0.3, 0.5, 1)[a] + c(0, 0.3)[b] + effect(0.15, a, b)
  y <- rnbinom(length(a), mu = area * exp(y + 0.4 * (log(x) - 3)), size = 12)
})))

invent("proportions", 24, lose(count = 3, within(crossing(block = 7, a = 3, b = 2), {
  n <- sample(25:60, length(a), replace = TRUE)
  y <- effect(0.5, block) + c(-0.8, 0, 0.5)[a] + effect(0.3, a, b) + noise(a, 0.35)
  y <- rbinom(length(a), n, plogis(y))
})))

invent("yes-no", 25, lose(count = 15, within(crossing(a = 3, b = 2, copy = 22), {
  y <- rbinom(length(a), 1, plogis(c(-0.8, 0, 0.6)[a] + c(0, 0.5)[b]))
})))

invent("outlier", 26, within(read_data("blocks")[c("block", "a", "y")], y[13] <- y[13] + 11))

invent("gauge", 27, within(crossing(part = 8, operator = 3, copy = 3), {
  y <- 12 + effect(1, part) + effect(0.3, operator) + effect(0.2, part, operator)
  y <- round(y + noise(part, 0.15), 2)
}))

# One laboratory is biased on the first material, and another is erratic on the second.
invent("laboratories", 28, within(crossing(material = 2, lab = 8, copy = 3), {
  y <- c(40, 130)[material] + effect(1, lab, material) + 7 * (paste(material, lab) == "material1 lab3")
  y <- round(y + noise(lab, ifelse(paste(material, lab) == "material2 lab6", 4, 0.8)), 2)
}))

invent("non-detects", 29, within(crossing(a = 3, copy = 14), {
  reported <- function(value) {
    limit <- sample(c(1, 2, 3), length(value), replace = TRUE)
    ifelse(value < limit, paste0("<", limit), value)
  }
  x <- reported(round(exp(1.4 + effect(0.2, a) + noise(a, 0.7)), 1))
  y <- reported(round(exp(c(0.9, 1.4, 2)[a] + noise(a, 0.8)), 1))
  rm(reported)
}))

invent("stray-count", 30, within(read_data("counts", c("y", "area")), y[20] <- 9 * y[20]))
