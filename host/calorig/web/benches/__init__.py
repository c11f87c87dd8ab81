"""Several units at work at once, each in its own thread, for a face that only looks on and answers."""
