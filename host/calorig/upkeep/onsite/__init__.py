"""The PC's part in the test that the unit runs by itself: its profile, the card to take along, and its log."""
