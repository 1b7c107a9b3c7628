# Invents the data in tests/cases/data and computes the cases in tests/cases/r-*.json.
# Nothing here runs groupwise. From the top of the repository:
#
#     Rscript tools/oracles/make.R            everything
#     Rscript tools/oracles/make.R counts     only r-counts.json
#
# It needs car, emmeans, jsonlite, lme4, lmerTest, mvtnorm, nlme, pbkrtest and survival.

library(emmeans)
library(survival)
options(contrasts = c("contr.sum", "contr.poly"))
emm_options(msg.interaction = FALSE, msg.nesting = FALSE)

here <- function(name) file.path("tools", "oracles", paste0(name, ".R"))
for (name in c("writing", "tables", "procedures", "mixed", "moments", "data")) source(here(name))

subjects <- c(
  "fixed", "comparisons", "ranks", "random", "reml", "counts", "ranges", "checks", "laboratory",
  "reports"
)
if (length(commandArgs(TRUE)) > 0) subjects <- commandArgs(TRUE)
for (subject in subjects) {
  set.seed(1)
  source(here(subject), local = new.env())
  write_cases(subject)
}
