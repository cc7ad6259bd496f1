"""What the clearing house and the publishers must read alike of a share."""
