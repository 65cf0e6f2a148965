"""One module a format, behind the interface in `interface.py`."""
