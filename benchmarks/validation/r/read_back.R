# Reads W as an spdep user would, and prints its links. Arguments: a file of W, a file of ids.
suppressMessages(library(spdep))
arguments <- commandArgs(trailingOnly = TRUE)
path <- arguments[1]
id <- readLines(arguments[2])
matrix <- switch(
  tools::file_ext(path),
  gal = nb2mat(read.gal(path, region.id = id), style = "B", zero.policy = TRUE),
  gwt = ,
  kwt = {
    id <- type.convert(id, as.is = TRUE) # spdep reads ids such as 08001 as numbers
    nb <- read.gwt2nb(path, region.id = id)
    nb2mat(nb, glist = attr(nb, "GeoDa")$dist, style = "B", zero.policy = TRUE)
  },
  mtx = as.matrix(Matrix::readMM(path)),
  csv = listw2mat(mat2listw(as.matrix(read.csv(path, row.names = 1)), style = "M"))
)
cat(sprintf("%.17g", t(matrix)))
