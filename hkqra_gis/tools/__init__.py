"""What is done before or after a run: check, init, explain, diff and site drafts."""
