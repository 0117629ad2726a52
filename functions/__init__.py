"""Entry points for AWS Lambda."""

import gc
import time

STARTED = time.time()

# Nearly all that is made while starting is kept, so looking for cycles in it is wasted.
gc.set_threshold(100_000)
