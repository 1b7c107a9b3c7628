# Turns data frames of expected values into cases. tests/cases/README.md gives the format.

pending <- new.env()

json <- function(value) {
  text <- jsonlite::toJSON(value, auto_unbox = TRUE, digits = NA)
  gsub('([,:])(?=(?:[^"]*"[^"]*")*[^"]*$)', "\\1 ", text, perl = TRUE)
}

cell <- function(value) {
  if (is.factor(value)) return(as.character(value))
  if (!is.numeric(value)) return(value)
  if (is.infinite(value)) return(if (value > 0) "inf" else "-inf")
  signif(unname(value), 8)
}

# One expectation for each row of `frame`. `keys` pick the row, and a cell that is NA is left free.
# Eight digits are written, so 1e-6 is the tolerance of anything that has a closed form.
expect <- function(table, frame, keys = character(), rtol = NULL, atol = NULL) {
  lapply(seq_len(nrow(frame)), function(at) {
    row <- as.list(frame[at, , drop = FALSE])
    is_key <- names(row) %in% keys
    chosen <- lapply(row[is_key], function(key) if (is.na(key)) NA else cell(key))
    values <- lapply(Filter(Negate(is.na), row[!is_key]), cell)
    is_zero <- function(value) is.numeric(value) && abs(value) < 1e-11
    zero <- vapply(values, is_zero, TRUE) & !grepl("^p$|^p_|_p$", names(values))
    values[zero] <- 0
    if (any(zero) && is.null(atol)) atol <- 1e-9
    Filter(length, list(table = table, row = chosen, values = values, rtol = rtol, atol = atol))
  })
}

# Puts `keys`, such as the level of `by`, into the row of each expectation.
at_keys <- function(expectations, ...) {
  lapply(expectations, function(one) {
    one$row <- c(lapply(list(...), cell), one$row)
    one[intersect(c("table", "row", "values", "rtol", "atol"), names(one))]
  })
}

# Expectations of the same columns name them once, and then take a line each.
written_together <- function(alike) {
  first <- alike[[1]]
  if (length(alike) == 1) return(json(first))
  head <- json(Filter(length, list(
    table = first$table, keys = I(names(first$row)), columns = I(names(first$values)),
    rtol = first$rtol, atol = first$atol
  )))
  rows <- vapply(alike, function(one) json(unname(c(one$row, one$values))), "")
  paste0(sub("}$", "", head), ', "rows": [\n', paste0("        ", rows, collapse = ",\n"), "]}")
}

case <- function(id, source, call, data, formula, options, ...) {
  path <- if (!is.null(data)) paste0("data/", data, ".csv")
  head <- Filter(length, list(
    id = id, source = source, call = call, data = path, formula = formula, options = as.list(options)
  ))
  lines <- sprintf('    "%s": %s,\n', names(head), vapply(head, json, ""))
  expectations <- c(...)
  shape <- vapply(expectations, function(one) {
    json(list(one$table, names(one$row), names(one$values), one$rtol, one$atol))
  }, "")
  alike <- split(expectations, factor(shape, unique(shape)))
  rows <- paste0("      ", vapply(alike, written_together, ""), collapse = ",\n")
  text <- paste0("  {\n", paste(lines, collapse = ""), '    "expect": [\n', rows, "\n    ]\n  }")
  pending$cases <- c(pending$cases, text)
}

write_cases <- function(subject) {
  file <- file.path("tests", "cases", paste0("r-", subject, ".json"))
  writeLines(c("[", paste(pending$cases, collapse = ",\n"), "]"), file, useBytes = TRUE)
  message(file, ": ", length(pending$cases), " cases")
  pending$cases <- NULL
}

# A data set as the cases read it. Every column but `numbers` is a factor.
read_data <- function(name, numbers = "y") {
  file <- file.path(c("tests/cases/data", "src/groupwise/examples"), paste0(name, ".csv"))
  data <- read.csv(file[file.exists(file)][1])
  for (column in setdiff(names(data), numbers)) data[[column]] <- factor(data[[column]])
  data
}
