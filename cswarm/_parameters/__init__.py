"""What users pass and store: checks, parameter sets, names as text, files and archives."""
