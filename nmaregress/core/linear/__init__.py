"""The normal linear model with known within-study covariance, at given variances."""
