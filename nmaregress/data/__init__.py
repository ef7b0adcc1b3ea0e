"""From files and DataFrames to contrasts, their covariance and a design."""
