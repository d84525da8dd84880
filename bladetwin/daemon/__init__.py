"""This package is the asyncio daemon. It alone reads a clock. `service` says how its loop works."""
