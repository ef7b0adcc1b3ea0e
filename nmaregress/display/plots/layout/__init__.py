"""Where a network's nodes, lines and labels go. Points are complex numbers, in inches."""
