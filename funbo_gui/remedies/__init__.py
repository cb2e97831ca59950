"""The remedies of an error or of a result without an answer, as buttons."""
