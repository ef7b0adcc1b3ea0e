"""A table to checked arms, and those to contrasts with their covariance."""
