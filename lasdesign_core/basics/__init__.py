"""What every part needs: errors, limits, numbers, settings and the clock."""
