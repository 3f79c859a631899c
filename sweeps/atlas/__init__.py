"""The atlas: stores as plates of one page, which needs no server and no network."""
