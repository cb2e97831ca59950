"""Method-of-moments operators on an RWG basis."""
