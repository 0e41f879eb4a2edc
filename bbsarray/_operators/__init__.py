"""The operators, one module a concept."""
