"""Points and studies spread over executors and clusters."""
