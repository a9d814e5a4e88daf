"""Which column plays which role, and so which kind of data the table holds."""
