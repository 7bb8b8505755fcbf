"""The air between srsENBs and srsUEs, over srsRAN's ZeroMQ radio."""
