"""Tables as people save them: one reader for every table in the product."""
