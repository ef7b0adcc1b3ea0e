"""The report's sections. Each turns tables of the review into blocks of content."""
