"""Substitution models, site patterns, likelihood, tree search and support."""
