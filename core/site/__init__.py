"""The site stage: the boundary in local metres, and what is there already.

`loading.load_site` runs it; `params.SiteParams` has its keys.
"""
