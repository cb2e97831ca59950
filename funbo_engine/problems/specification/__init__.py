"""Whether a region can meet a band, a return loss and an efficiency."""
