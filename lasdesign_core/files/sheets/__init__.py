"""From a file to columns of checked values, whatever the table is about."""
