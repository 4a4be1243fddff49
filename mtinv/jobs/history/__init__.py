"""An event's numbered solutions, which its folder, the database and the pages all show."""
