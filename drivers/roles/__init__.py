"""One small interface for each role that a device can play.

No method waits for motion or for a sweep: the caller polls. `Axis.stop` and `Source.switch_off` may be called from
any thread at any time, also before `connect` or after a fault; everything else is called by one thread at a time.
"""
