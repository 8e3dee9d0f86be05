"""Results for people: sentences, tables, charts, the report and the workbook."""
