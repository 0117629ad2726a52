"""The NTC method on plain values. Nothing here needs the solver."""
