"""What a user asks for: models, specs, measures, plots and the command line."""
