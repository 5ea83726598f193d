"""Samples on their way in: the ADC driver, the ring and the fault recorder."""
