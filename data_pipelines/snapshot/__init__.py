"""The series that ship with the package. `provenance.json` says where they come from."""
