"""`pywa batch`: the whole job on many families, and the table, page and supermatrix over them all."""
