"""The workspace's database: models, queries and migrations."""
