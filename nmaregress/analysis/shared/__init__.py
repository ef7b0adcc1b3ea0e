"""What the questions share: the fitted analysis, requests for inference, and progress."""
