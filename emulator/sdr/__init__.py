"""GNU Radio over ZeroMQ: channels in, and beamformed samples out."""
