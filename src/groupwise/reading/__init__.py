"""Reading turns a file or a data frame into named columns."""
