"""What reviewers ask of a finished run: would more patients help, and at which threshold?"""
