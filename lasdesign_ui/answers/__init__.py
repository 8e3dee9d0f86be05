"""Asking the workers, and what is shown until they answer."""
