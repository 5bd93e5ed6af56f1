"""Steps, derivations, their verification and their rendering."""
