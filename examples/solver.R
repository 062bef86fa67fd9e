# Alternating minimisation in base R, for gamma = 0 and lam above sqrt(p/n):
#   rgmcheck test-solver --unsupported small-lam,wide,collinear,scaling \
#     --command "Rscript examples/solver.R {X} {lam} {intercept} {B} {Theta} {c}"
args <- commandArgs(trailingOnly = TRUE)
X <- as.matrix(read.csv(args[1], header = FALSE))
lam <- as.numeric(args[2])
intercept <- args[3] == "1"
n <- nrow(X)
p <- ncol(X)
if (p > 100) quit(status = 77) # this declines the case, which would take minutes

A <- cbind(X, if (intercept) -1) / sqrt(n) # the residual is A %*% C - Theta, with C = rbind(B, c)
C <- diag(1, ncol(A), p)
Theta <- matrix(0, n, p)
for (step in 1:20000) {
  for (j in seq_len(if (ncol(A) > 1) p else 0)) {
    C[-j, j] <- qr.solve(A[, -j, drop = FALSE], Theta[, j] - A[, j])
  }
  R <- A %*% C
  s <- sqrt(colSums((R - Theta)^2))
  # One proximal gradient step on sum_j ||R_j - Theta_j||^2 / (2 s_j) + lam sum_i ||Theta_i||.
  moved <- Theta + min(s) * sweep(R - Theta, 2, s, "/")
  shrunk <- moved * pmax(0, 1 - lam * min(s) / sqrt(rowSums(moved^2)))
  change <- max(abs(shrunk - Theta))
  Theta <- shrunk
  if (change < 1e-9 * min(s)) break
}

write.csv(C[1:p, , drop = FALSE], args[4])
write.csv(Theta, args[5])
if (intercept) write.csv(C[p + 1, ], args[6])
