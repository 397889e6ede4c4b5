"""Makes `models/` from a corpus. See README.md beside this file."""
