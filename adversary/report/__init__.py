"""Shows records to people: as text, as plots and as a page."""
