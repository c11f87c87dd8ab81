"""What a verification is made of: physics, calibrations, profiles, plans, records and their evaluation."""
