"""An invented month of honest trading with planted abuses, to measure the detectors on.

Everyone here acts from a motive and a size of its own. Nothing but `scoring` knows a threshold.
"""
