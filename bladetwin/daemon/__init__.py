"""The asyncio daemon. It alone reads a clock."""
