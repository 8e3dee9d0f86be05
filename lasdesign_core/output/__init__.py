"""Results for people: sentences, tables, charts and documents."""
