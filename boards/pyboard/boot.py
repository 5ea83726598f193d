"""Serial only: with the USB drive on, a PC could start a flash write, which stops the sample interrupt."""

import pyb

pyb.usb_mode("VCP")
