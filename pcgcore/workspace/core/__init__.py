"""What all else stands on: the store, access rights, the cache, the audit log and job records."""
