"""This package renders the HTML report, one offline file, and the live page, from the same figures and templates."""
