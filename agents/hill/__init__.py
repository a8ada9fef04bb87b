"""Hill climbing over blocks of slots, and over rule tables. Nothing here knows any scheduler."""
