"""The fault campaign. tools/benchmarks/campaign.py runs it, and docs/faults.md says what it proves."""
