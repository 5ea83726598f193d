"""relay21 needs serial only: with the USB drive on, a PC could start a flash write, which stops the sampling."""

import pyb

pyb.usb_mode("VCP")
