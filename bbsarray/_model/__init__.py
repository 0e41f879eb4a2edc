"""The data model: configurations and their boundaries."""
