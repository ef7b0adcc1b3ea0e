"""Models and fits to plain values and back. docs/architecture.md describes the format."""
