"""Every motion and RF command passes through here, past the limits and the interlock."""
