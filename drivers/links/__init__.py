"""The wires to devices: serial ports, VISA resources and Prologix GPIB adapters."""
