"""Numbers, tables and summaries as text."""
