"""From a file in any common format to named columns of cells."""
