"""The protocol buffers of vnclear, and their generated stubs."""
