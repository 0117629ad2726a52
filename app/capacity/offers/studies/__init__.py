"""From a grid study to the NTC that is agreed with the neighbour."""
