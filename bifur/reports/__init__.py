"""Results as tables: for terminals, notebooks, spreadsheets and other programs."""
