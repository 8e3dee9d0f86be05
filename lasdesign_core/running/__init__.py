"""Questions as jobs, and the workers that answer them."""
