"""The simulated meter. It sees ohms, edges and bytes, and shares no arithmetic or codec with the core."""
