"""The likelihood of a law, and estimates by maximum likelihood or rank regression."""
