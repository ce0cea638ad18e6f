"""The parts of an emission test that move the axes and work the receiver."""
