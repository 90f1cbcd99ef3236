"""Every setting, defined once as a flag, a study key and a keyword argument. Imports nothing heavy."""
