"""Solutions as JSON, QuakeML, GMT lines and a database. Internal."""
