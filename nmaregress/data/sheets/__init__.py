"""From a reviewer's sheet to a long table and the formula that analyses it."""

from .long_table import read_studies as read_studies
