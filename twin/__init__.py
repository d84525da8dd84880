"""The science: no I/O, no clock, no logging, no asyncio."""
