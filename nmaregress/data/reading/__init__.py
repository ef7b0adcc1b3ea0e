"""From files in any common layout to one long table."""
