"""An emulated Raspberry Pi Pico or STM32F4, with an AD7606 on its pins."""
