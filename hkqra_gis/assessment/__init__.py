"""What every subject starts from: the run's context, supplied values, facilities and corrections."""
