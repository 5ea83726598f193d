"""An emulated Raspberry Pi Pico with an AD7606 on its pins."""
