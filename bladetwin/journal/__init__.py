"""This package works each twin out from the store. What came in is the truth, and a twin is a cache of it.

A turbine's journal holds its samples, nowcasts and recorded work. Its twin is always what stepping that journal gives:

    twin = step(checkpoint, the journal after it, settings)

A `TwinCursor` is a twin with its offset in the journal, and a checkpoint is a saved cursor. The `StreamProcessor`
writes new rows to the journal and steps the live cursor through them, within one transaction.

This is the one place that goes back in time. Late samples, recorded work, new settings and a neighbour's changed days
all invalidate the past from some time on. That marks the later checkpoints as stale, and notes the time in the
turbine's `Progress`. A second cursor then starts from the last valid checkpoint, steps forward in small pieces while
the live one goes on advising, and takes its place at the end. `states` has this as a table. A process that only reads,
such as `status`, steps such a cursor without writing.

The journal is bounded. Behind the retention horizon, `downsampling` has replaced the samples by their 10-minute means.
All methods in this package run inside the store's transactions.
"""
