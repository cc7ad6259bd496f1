"""What every institution is made of: a state machine with an outbox and message ports."""
