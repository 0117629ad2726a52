"""All that needs pypowsybl. It is large and slow to load, so import this only to calculate."""

import pypowsybl

pypowsybl.set_config_read(False)  # a file in the home folder must not change results
