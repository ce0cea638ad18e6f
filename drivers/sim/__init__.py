"""The simulated site: a process that speaks the real command sets behind real wires."""
