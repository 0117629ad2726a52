"""The one workflow by which a company is admitted to any market."""
