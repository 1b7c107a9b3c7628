# REML by lme4, and Kenward and Roger's tests by pbkrtest for any pattern of variances.

TIGHT <- lme4::lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-11),
                           check.conv.singular = "ignore")

# Fits stop at about 1e-6 of a variance, and a small p magnifies that.
REML_RTOL <- 1e-4

# The columns Z and the variance of each random term, named as groupwise names it.
random_terms <- function(fit) {
  z <- lapply(lme4::getME(fit, "Ztlist"), function(zt) t(as.matrix(zt)))
  names(z) <- names(lme4::getME(fit, "cnms"))
  list(z = z, variance = vapply(lme4::VarCorr(fit), c, 0))
}

# BLUPs from lme4, and their prediction errors from Henderson's equations.
expect_predictions <- function(fit, heritability = TRUE) {
  random <- random_terms(fit)
  x <- model.matrix(fit)
  columns <- cbind(x, do.call(cbind, random$z))
  term <- c(rep("", ncol(x)), rep(names(random$z), vapply(random$z, ncol, 0)))
  penalty <- ifelse(term == "", 0, 1 / random$variance[term])
  errors <- solve(crossprod(columns, weights(fit) / sigma(fit)^2 * columns) + diag(penalty))
  do.call(c, lapply(names(random$z), function(name) {
    own <- errors[term == name, term == name]
    effects <- lme4::ranef(fit)[[name]]
    predictions <- data.frame(
      term = name, level = rownames(effects), effect = effects[, 1], se = sqrt(diag(own))
    )
    differences <- (outer(diag(own), diag(own), "+") - 2 * own)[upper.tri(own)]
    cullis <- data.frame(
      term = name, heritability = 1 - mean(differences) / (2 * random$variance[[name]])
    )
    c(expect("predictions", head(predictions, 4), c("term", "level"), REML_RTOL, 1e-6),
      if (heritability && !grepl(":", name)) expect("heritability", cullis, "term", REML_RTOL))
  }))
}

# The covariance of y is the sum of `variances` times `patterns`. `fixed` is lm's fit of the fixed terms.
kenward_roger <- function(fixed, data, patterns, variances) {
  x <- model.matrix(fixed)
  covariance <- Reduce(`+`, Map(`*`, variances, patterns))
  weighted <- solve(covariance, x)
  phi <- solve(crossprod(x, weighted))
  beta <- c(phi %*% crossprod(weighted, fixed$model[[1]]))
  sparse <- function(m) Matrix::Matrix(m, sparse = TRUE, doDiag = FALSE)
  parts <- list(Sigma = sparse(covariance), G = lapply(patterns, sparse), n.ggamma = length(patterns))
  adjusted <- pbkrtest:::vcovAdj_internal(phi, parts, x)

  test <- function(term) {
    rows <- diag(ncol(x))[attr(x, "assign") == match(term, labels(terms(fixed))), , drop = FALSE]
    found <- pbkrtest:::.KR_adjust(adjusted, phi, rows, beta, 0)
    data.frame(term, df = found$ndf, statistic = found$Fstat, error_df = found$ddf, p = found$p.value)
  }
  family <- function(factor) {
    grid <- emmeans(fixed, factor)
    modifyList(family_of(grid, data), list(estimate = function(weights) {
      l <- c(weights %*% grid@linfct)
      c(sum(l * beta), sqrt(sum(l * as.vector(adjusted %*% l))), pbkrtest::Lb_ddf(l, phi, adjusted))
    }))
  }
  list(tests = do.call(rbind, lapply(labels(terms(fixed)), test)), family = family)
}

# REML estimates for any patterns, by Fisher scoring from `start`.
scored <- function(fixed, patterns, start) {
  x <- model.matrix(fixed)
  for (step in 1:300) {
    inverse <- solve(Reduce(`+`, Map(`*`, start, patterns)))
    weighted <- inverse %*% x
    p <- inverse - weighted %*% solve(crossprod(x, weighted), t(weighted))
    py <- p %*% fixed$model[[1]]
    products <- lapply(patterns, function(pattern) p %*% pattern)
    information <- sapply(products, function(one) sapply(products, function(two) sum(one * t(two))))
    start <- solve(information, vapply(patterns, function(pattern) sum(py * pattern %*% py), 0))
  }
  start
}
