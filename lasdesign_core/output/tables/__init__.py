"""Tables as rows of text, which the terminal, the pages and the documents all show."""
