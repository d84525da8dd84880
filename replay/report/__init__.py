"""The HTML report: one offline file, with the same figures and templates as the live page."""
