"""The documents that the operators publish: rules, model agreements and forms."""
