"""What every institution knows: money, time, contracts, bonds and the rulebook's settings."""
