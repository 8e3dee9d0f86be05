"""What one visitor has typed."""
