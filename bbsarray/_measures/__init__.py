"""Random measures: their parameters, exact theory and samplers."""
